vim.filetype.add({
  extension = {
    pleach = 'pleach',
    -- Circuit schematics have this ending too, and Schematron need not start with `<?xml`.
    sch = function(_, buffer)
      local lines = buffer and vim.api.nvim_buf_get_lines(buffer, 0, 200, false) or {}
      local text = vim.trim(table.concat(lines, '\n'))
      return (text == '' or text:find('/schematron', 1, true)) and 'xml' or nil
    end,
  },
})
