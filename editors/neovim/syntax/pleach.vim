" What can be told without parsing. The server's semantic tokens add the rest.
if exists('b:current_syntax')
  finish
endif

syntax match pleachOperator /->\|<:\|[!<>=]=\|[=<>|&*+?^!\/∩∪]/
syntax match pleachNumber /\<\d\+\%(\.\d\+\)\?\>/
syntax match pleachBuiltin /[\/@:$.]\@1<!\<\%(any\|anyone\|text\|none\)\>[({]\@!/
syntax match pleachWord /\s\@1<=\%(as\|at\|and\|or\|div\|mod\|intersect\|except\|for\|some\|every\|in\|return\|satisfies\|if\|then\|else\|is\)\ze\s/
syntax match pleachElement /\<\%(\k\+:\)\?\k\+\ze{/
syntax match pleachFunction /\<\k\+\ze(/
syntax match pleachAxis /\<\k\+::/
syntax match pleachAttribute /@\%(\%(\k\+\|\*\):\)\?\%(\k\+\|\*\)/
syntax match pleachVariable /\$\k\+\|\[\@1<=?\k\+/
syntax match pleachKeyword /^\%(type\|pattern\)\>/ nextgroup=pleachType skipwhite
syntax match pleachKeyword /^\%(query\|match\|rule\)\>/ nextgroup=pleachName skipwhite
syntax match pleachKeyword /^\%(assert\%(\s\+not\)\?\|input\|output\|sample\|schema\|import\|namespace\|param\|xpath\)\>/
syntax match pleachType /\k\+/ contained
syntax match pleachName /\k\+/ contained
syntax region pleachString start=/"/ end=/"/ end=/^\ze\a/
syntax region pleachString start=/'/ end=/'/ end=/^\ze\a/
syntax region pleachBlockComment start=/(:/ end=/:)/ contains=pleachBlockComment,@Spell
syntax match pleachComment /\S\@1<!#.*/ contains=@Spell
syntax match pleachDocumentation /^##.*/ contains=@Spell

highlight default link pleachAttribute Identifier
highlight default link pleachAxis Keyword
highlight default link pleachBlockComment Comment
highlight default link pleachBuiltin Type
highlight default link pleachComment Comment
highlight default link pleachDocumentation SpecialComment
highlight default link pleachElement Tag
highlight default link pleachFunction Function
highlight default link pleachKeyword Keyword
highlight default link pleachName Function
highlight default link pleachNumber Number
highlight default link pleachOperator Operator
highlight default link pleachString String
highlight default link pleachType Type
highlight default link pleachVariable Identifier
highlight default link pleachWord Keyword

let b:current_syntax = 'pleach'
