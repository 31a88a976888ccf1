-- Run by `cargo xtask test-editors neovim`, in a copy of `editors/fixture`.
local function wait(what, condition)
  assert(vim.wait(30000, condition, 20), 'timed out waiting for ' .. what)
end

local function shown(text)
  return vim.iter(vim.api.nvim_list_wins()):any(function(window)
    local lines = vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, false)
    return table.concat(lines, '\n'):find(text, 1, true) ~= nil
  end)
end

local function go_to(text)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search([[\V]] .. text, 'c') > 0, text .. ' is not in the buffer')
end

local function underlined()
  wait('a diagnostic', function()
    return #vim.diagnostic.get(0, { severity = vim.diagnostic.severity.WARN }) > 0
  end)
  local found = vim.diagnostic.get(0, { severity = vim.diagnostic.severity.WARN })[1]
  assert(found.code == 'never-matches', vim.inspect(found))
  return vim.api.nvim_buf_get_text(0, found.lnum, found.col, found.end_lnum, found.end_col, {})[1]
end

local function formats()
  return vim.lsp.get_clients({ name = 'pleach' })[1]:supports_method('textDocument/formatting', 0)
end

local function drive()
  vim.cmd.edit('contacts.pleach')
  assert(vim.fn.synIDattr(vim.fn.synID(1, 1, true), 'name') == 'pleachKeyword', 'no highlighting')
  assert(underlined() == 'nmae')

  wait('the formatter', formats)
  wait('a code lens', function()
    return #vim.lsp.codelens.get(vim.lsp.codelens.enable and { bufnr = 0 } or 0) > 0
  end)

  go_to('callable')
  vim.lsp.buf.hover()
  wait('the hover', function()
    return shown('At least one') or shown('Any number')
  end)

  vim.cmd.Pleach('results')
  wait('the results', function()
    return #vim.fn.getqflist() == 2
  end)
  vim.cmd.cclose()

  go_to('tel]')
  vim.lsp.buf.definition()
  wait('the jump into the DTD', function()
    return vim.fn.expand('%:t') == 'contacts.dtd' and vim.fn.getline('.'):find('<!ELEMENT tel', 1, true)
  end)

  vim.cmd.edit('cards.xsl')
  assert(underlined() == 'emial')
  assert(not formats(), 'a formatter is offered for XML')

  vim.cmd.edit('list.xsl')
  wait('the server', function()
    return #vim.lsp.get_clients({ name = 'pleach', bufnr = 0 }) > 0
  end)
  go_to('heading')
  vim.lsp.buf.definition()
  wait('the jump to a template in another file', function()
    return vim.fn.expand('%:t') == 'parts.xsl' and vim.fn.getline('.'):find('<xsl:template name="heading"', 1, true)
  end)

  vim.cmd.edit('phones.py')
  assert(underlined() == 'lsat')

  vim.cmd.edit('contacts.sch')
  assert(underlined() == 'tle')
  assert(not vim.fn.execute('messages'):find('deprecated'), vim.fn.execute('messages'))
end

local passed, failure = pcall(drive)
if not passed then
  io.stderr:write(tostring(failure), '\n')
end
vim.cmd(passed and 'qall!' or 'cquit')
