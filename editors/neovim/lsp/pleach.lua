local views = require('pleach.views')

local commands = {}
for _, command in pairs(views.commands) do
  commands[command] = function(lens, context)
    views.request(vim.lsp.get_client_by_id(context.client_id), command, lens.arguments[1])
  end
end

---@type vim.lsp.Config
return {
  cmd = { 'pleach', 'lsp' },
  filetypes = {
    'pleach', 'xslt', 'xml', 'xsd', 'rng',
    'python', 'java', 'cs', 'javascript', 'javascriptreact', 'typescript', 'typescriptreact',
  },
  root_dir = function(buffer, attach)
    local name = vim.api.nvim_buf_get_name(buffer)
    local filetype = vim.bo[buffer].filetype
    local project = vim.fs.root(buffer, 'pleach.toml')
    -- Schematron has no file type of its own, a project's schemas may hold its rules, and those
    -- check its documents. Of a project's programs, the server reads those that are listed.
    if filetype == 'pleach' or filetype == 'xslt' or name:match('%.sch$') or project then
      attach(project or vim.fs.root(buffer, '.git') or vim.fs.dirname(name))
    end
  end,
  commands = commands,
}
