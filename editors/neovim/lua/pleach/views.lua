-- Shows what the server's commands answer: results in the quickfix list, text in a split.
local M = {}

--- The server's commands, by the word that follows `:Pleach`.
M.commands = {
  diagram = 'pleach.showDiagram',
  diff = 'pleach.showDiff',
  example = 'pleach.showExample',
  pattern = 'pleach.showPattern',
  results = 'pleach.showResults',
}

local function show_results(view, client)
  local items = vim.lsp.util.locations_to_items(view.results, client.offset_encoding)
  for _, item in ipairs(items) do
    item.text = item.user_data.label
  end
  vim.fn.setqflist({}, ' ', { title = view.title, items = items })
  vim.cmd('botright copen')
end

local function show_image(view)
  local path = vim.fn.tempname() .. '.svg'
  vim.fn.writefile(vim.split(view.text, '\n'), path)
  local _, failure = vim.ui.open(path)
  if failure then
    vim.notify('Pleach: the diagram is in ' .. path)
  end
end

local function show_text(view)
  local buffer = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, vim.split(view.text, '\n', { trimempty = true }))
  vim.bo[buffer].bufhidden = 'wipe'
  vim.bo[buffer].modifiable = false
  vim.bo[buffer].syntax = view.language
  vim.api.nvim_open_win(buffer, true, { split = 'below' })
end

---@param client vim.lsp.Client
---@param command string
---@param place lsp.TextDocumentPositionParams
function M.request(client, command, place)
  local arguments = { vim.tbl_extend('force', place, { show = false }) }
  client:request('workspace/executeCommand', { command = command, arguments = arguments }, function(failure, view)
    if failure then
      vim.notify('Pleach: ' .. failure.message, vim.log.levels.WARN)
    elseif not view then
      return
    elseif view.kind == 'results' then
      show_results(view, client)
    elseif view.language == 'svg' then
      show_image(view)
    else
      show_text(view)
    end
  end)
end

--- Runs `:Pleach WORD` at the cursor.
---@param word string
function M.run(word)
  local client = vim.lsp.get_clients({ bufnr = 0, name = 'pleach' })[1]
  if not M.commands[word] then
    vim.notify('Pleach: no such command: ' .. word, vim.log.levels.ERROR)
  elseif not client then
    vim.notify('Pleach: the server is not attached to this buffer', vim.log.levels.ERROR)
  else
    M.request(client, M.commands[word], vim.lsp.util.make_position_params(0, client.offset_encoding))
  end
end

return M
