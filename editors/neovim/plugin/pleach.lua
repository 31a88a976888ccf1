if vim.fn.has('nvim-0.11') == 0 then
  vim.notify('Pleach needs Neovim 0.11 or later', vim.log.levels.WARN)
  return
end

vim.lsp.enable('pleach')

vim.api.nvim_create_user_command('Pleach', function(call)
  require('pleach.views').run(call.args)
end, {
  nargs = 1,
  desc = 'Show something about the path at the cursor',
  complete = function(typed)
    local words = vim.tbl_filter(function(word)
      return vim.startswith(word, typed)
    end, vim.tbl_keys(require('pleach.views').commands))
    table.sort(words)
    return words
  end,
})

-- Neovim 0.12 keeps code lenses fresh once they are on; 0.11 asks for them only when it is told to.
local keeps_lenses = vim.lsp.codelens.enable ~= nil
local events = keeps_lenses and 'LspAttach' or { 'LspAttach', 'BufEnter', 'InsertLeave', 'TextChanged' }
vim.api.nvim_create_autocmd(events, {
  group = vim.api.nvim_create_augroup('pleach', {}),
  pattern = '*.pleach',
  callback = function(event)
    if not next(vim.lsp.get_clients({ bufnr = event.buf, name = 'pleach' })) then
      return
    elseif keeps_lenses then
      vim.lsp.codelens.enable(true, { bufnr = event.buf })
    else
      vim.lsp.codelens.refresh({ bufnr = event.buf })
    end
  end,
})
