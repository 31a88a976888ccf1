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

-- Neovim asks for code lenses only when it is told to.
vim.api.nvim_create_autocmd({ 'LspAttach', 'BufEnter', 'InsertLeave', 'TextChanged' }, {
  group = vim.api.nvim_create_augroup('pleach', {}),
  pattern = '*.pleach',
  callback = function(event)
    if next(vim.lsp.get_clients({ bufnr = event.buf, name = 'pleach' })) then
      vim.lsp.codelens.refresh({ bufnr = event.buf })
    end
  end,
})
