vim.filetype.add({ extension = { pleach = 'pleach' } })
