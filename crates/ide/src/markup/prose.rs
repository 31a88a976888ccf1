//! A schema's documentation as Markdown.
//!
//! It is plain text, often with a little HTML in it, as in Maven's schema. The usual tags and
//! backticks are kept as formatting. Everything else is escaped, since `<title>` and `*` mean
//! themselves there, and a schema must not be able to show images or link to commands.

/// With `is_markdown` unset, the same text without any marks.
pub(super) fn render(text: &str, is_markdown: bool) -> String {
    let (mut output, mut rest) = (String::new(), text);
    while let Some(next) = rest.chars().next() {
        if let Some((piece, after)) = formatted(rest, is_markdown) {
            output += &piece;
            rest = after;
            continue;
        }
        if is_markdown && "\\`*_[]<>&#|~".contains(next) {
            output.push('\\');
        }
        output.push(next);
        rest = &rest[next.len_utf8()..];
    }
    let mut lines: Vec<_> = output.trim().lines().map(str::trim).collect();
    lines.dedup_by(|next, previous| next.is_empty() && previous.is_empty());
    lines.join("\n")
}

/// The formatted piece that the text starts with, and what follows it.
fn formatted(text: &str, is_markdown: bool) -> Option<(String, &str)> {
    if let Some(rest) = text.strip_prefix('`') {
        let (code, rest) =
            rest.split_once('`').filter(|it| !it.0.is_empty() && !it.0.contains(['\n', '\'']))?;
        return Some((format!("`{code}`"), rest));
    }
    if text.starts_with("http://") || text.starts_with("https://") {
        let end = text
            .find(|it: char| it.is_whitespace() || "<>\"`[]()".contains(it))
            .unwrap_or(text.len());
        let url = text[..end].trim_end_matches(['.', ',', ';', ':']);
        let piece = if is_markdown { format!("<{url}>") } else { url.to_owned() };
        return Some((piece, &text[url.len()..]));
    }
    if let Some((entity, meaning)) = ENTITIES.iter().find(|it| text.starts_with(it.0)) {
        return Some((render(meaning, is_markdown), &text[entity.len()..]));
    }
    let (tag, rest) = text.strip_prefix('<')?.split_once('>')?;
    let name = tag.split([' ', '\n', '/']).next()?;
    if name == "br" {
        return Some(("\n\n".to_owned(), rest));
    }
    // A tag that is never closed is one that the text speaks of.
    let (inside, rest) = rest.split_once(&format!("</{name}>"))?;
    let mark = |mark: &str| if is_markdown { mark.to_owned() } else { String::new() };
    let inner = || render(inside, is_markdown);
    let piece = match name {
        "code" | "tt" | "pre" => {
            let code = ENTITIES
                .iter()
                .fold(inside.to_owned(), |it, (entity, meaning)| it.replace(entity, meaning));
            super::code_span(&code.split_whitespace().collect::<Vec<_>>().join(" "))
        }
        "b" | "strong" => format!("{0}{1}{0}", mark("**"), inner()),
        "i" | "em" => format!("{0}{1}{0}", mark("*"), inner()),
        "p" | "ul" | "ol" | "dl" => format!("\n\n{}\n\n", inner()),
        "li" | "dt" => format!("\n- {}", inner()),
        "dd" => format!(" {}", inner()),
        "a" => match web_address(tag) {
            Some(url) if is_markdown => format!("[{}]({url})", inner()),
            _ => inner(),
        },
        _ => return None,
    };
    Some((piece, rest))
}

const ENTITIES: [(&str, &str); 4] =
    [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&amp;", "&")];

fn web_address(tag: &str) -> Option<&str> {
    let url = tag.split_once("href=")?.1.split(['"', '\'']).nth(1)?;
    let is_web = url.starts_with("https://") || url.starts_with("http://");
    (is_web && !url.contains([' ', '\n', '(', ')'])).then_some(url)
}

#[test]
fn common_html_becomes_markdown() {
    let text = "Use <code>&lt;a&gt;</code>, <b>not</b> <title>.<br>See <a href=\"https://a.example/x\">the\nguide</a>, \
        <a href='command:x'>this</a> or http://b.example/a_b.<ul><li>one</li><li>`a_b`</li></ul>";
    assert_eq!(
        render(text, true),
        "Use `<a>`, **not** \\<title\\>.\n\nSee [the\nguide](https://a.example/x), this or <http://b.example/a_b>.\n\n- one\n- `a_b`"
    );
    assert_eq!(
        render(text, false),
        "Use `<a>`, not <title>.\n\nSee the\nguide, this or http://b.example/a_b.\n\n- one\n- `a_b`"
    );
}
