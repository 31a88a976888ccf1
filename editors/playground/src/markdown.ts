// The library's Markdown and code as nodes. HTML, images and links to the web stay text.

import { Lexer, type MarkedToken, type Token } from "marked";
import { button, type Child, element } from "./dom";

/** What a link with this address does, if it is one of the library's own. */
type Links = (address: string) => (() => void) | undefined;

/** For each language, the parts that get a colour: a group's name is the kind of token. */
const COLOURS: Record<string, RegExp> = {
  pleach: /(?<string>"[^"\n]*")|(?<comment>(?<!\S)#.*)|(?<attribute>@[\w:.-]+)/g,
  xml: /(?<comment><!--.*?-->)|(?<element><\/?[\w:.-]+|\/?>)|(?<string>"[^"\n]*")/g,
  diff: /(?<comment>^(?:---|\+\+\+|@@) .*)|(?<inserted>^\+.*)|(?<deleted>^-.*)/gm,
};

export function colour(code: string, language: string): Child[] {
  const pattern = Object.hasOwn(COLOURS, language) ? COLOURS[language] : undefined;
  const parts: Child[] = [];
  let end = 0;
  for (const match of pattern ? code.slice(0, 50_000).matchAll(pattern) : []) {
    const kind = Object.keys(match.groups ?? {}).find((name) => match.groups?.[name] !== undefined);
    parts.push(code.slice(end, match.index), element("span", `token-${kind ?? ""}`, match[0]));
    end = match.index + match[0].length;
  }
  return [...parts, code.slice(end)];
}

export function codeBlock(code: string, language: string): HTMLElement {
  return element("pre", "", ...colour(code.trimEnd(), language));
}

export function markdown(text: string, links: Links = () => undefined): HTMLElement {
  return element("div", "markdown", ...render(Lexer.lex(text), links));
}

function render(tokens: Token[], links: Links): Child[] {
  return (tokens as MarkedToken[]).flatMap((token): Child | Child[] => {
    const inner = (): Child[] => render("tokens" in token ? (token.tokens ?? []) : [], links);
    switch (token.type) {
      case "space":
        return [];
      case "paragraph":
      case "heading":
        return element("p", "", ...inner());
      case "text":
        return token.tokens ? inner() : token.text;
      case "escape":
        return token.text;
      case "em":
      case "strong":
      case "blockquote":
        return element(token.type, "", ...inner());
      case "hr":
      case "br":
        return element(token.type, "");
      case "codespan":
        return element("code", "", token.text);
      case "code":
        return codeBlock(token.text, token.lang ?? "");
      case "list":
        return element(token.ordered ? "ol" : "ul", "", ...render(token.items, links));
      case "list_item":
        return element("li", "", ...inner());
      case "link": {
        const follow = links(token.href);
        return follow ? button("link", follow, ...inner()) : token.raw;
      }
      default:
        return token.raw;
    }
  });
}
