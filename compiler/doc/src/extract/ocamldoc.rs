//! The markup of OCaml's doc comments, as Markdown.

pub fn to_markdown(mut text: &str) -> String {
    // What each open brace ends with.
    let (mut markdown, mut closers) = (String::new(), Vec::<String>::new());
    while let Some(first) = text.chars().next() {
        let starts_line = markdown.trim_end_matches(' ').ends_with('\n') || markdown.is_empty();
        let (piece, rest) = if let Some((code, rest)) = block(text) {
            let fence = "`".repeat(3.max(longest_backquotes(code) + 1));
            (format!("\n\n{fence}\n{}\n{fence}\n\n", without_margin(code)), rest.trim_start())
        } else if let Some((code, rest)) = bracketed(text) {
            (span(code), rest)
        } else if let Some((path, rest)) = between(text, "{!", "}") {
            // `{!val:M.f}` and `{!M.type-t}` say what kind of name it is.
            let parts = path.split('.').map(|part| part.rsplit([':', '-']).next().unwrap_or(part));
            (span(&effc_base::text::join(parts, ".")), rest)
        } else if let Some((address, rest)) = between(text, "{{:", "}") {
            closers.push(format!("](<{}>)", address.trim()));
            ("[".into(), rest.trim_start())
        } else if let Some((_, rest)) = between(text, "{{!", "}") {
            closers.push(String::new());
            (String::new(), rest.trim_start())
        } else if let Some((opener, closer, rest)) = style(text) {
            closers.push(closer.into());
            (opener.into(), rest)
        } else if starts_line && let Some((tag, rest)) = tag(text) {
            (tag, rest)
        } else {
            let rest = &text[first.len_utf8()..];
            match first {
                '}' => (closers.pop().unwrap_or("}".into()), rest),
                '{' => {
                    closers.push("}".into());
                    ("{".into(), rest)
                }
                '+' if starts_line && rest.starts_with(' ') => ("1.".into(), rest),
                '\\' if rest.starts_with(['{', '}', '[', ']', '@']) => {
                    (text[..2].into(), &rest[1..])
                }
                '*' | '_' | '#' => (format!("\\{first}"), rest),
                _ => (first.into(), rest),
            }
        };
        markdown += &piece;
        text = rest;
    }
    markdown
}

/// What is not closed runs to the end, so that no part of the text is searched twice.
fn between<'a>(text: &'a str, opener: &str, closer: &str) -> Option<(&'a str, &'a str)> {
    let rest = text.strip_prefix(opener)?;
    Some(rest.split_once(closer).unwrap_or((rest, "")))
}

fn block(text: &str) -> Option<(&str, &str)> {
    let kinds = [("{[", "]}"), ("{@ocaml[", "]}"), ("{v ", "v}"), ("{v\n", "v}")];
    kinds.iter().find_map(|(opener, closer)| between(text, opener, closer))
}

fn without_margin(code: &str) -> String {
    let lines = code.trim_end().lines().skip_while(|line| line.trim().is_empty());
    let indentation = |line: &str| line.len() - line.trim_ascii_start().len();
    let margin = lines.clone().filter(|line| !line.trim().is_empty()).map(indentation).min();
    effc_base::text::join(
        lines.map(|line| line.get(margin.unwrap_or(0)..).unwrap_or_default()),
        "\n",
    )
}

/// `[code]`, in which brackets nest.
fn bracketed(text: &str) -> Option<(&str, &str)> {
    let (inside, mut depth) = (text.strip_prefix('[')?, 1);
    let end = inside.find(|each| {
        depth += i32::from(each == '[') - i32::from(each == ']');
        depth == 0
    });
    Some(end.map_or((inside, ""), |end| (&inside[..end], &inside[end + 1..])))
}

fn span(code: &str) -> String {
    let quotes = "`".repeat(longest_backquotes(code) + 1);
    format!("{quotes} {} {quotes}", crate::one_line(code))
}

fn longest_backquotes(code: &str) -> usize {
    code.split(|each| each != '`').map(str::len).max().unwrap_or(0)
}

/// What `{b …}` and its like start and end with, and the text after the opening.
fn style(text: &str) -> Option<(&'static str, &'static str, &str)> {
    let inside = text.strip_prefix('{')?;
    let (word, rest) =
        inside.split_at(inside.find(|each: char| each.is_whitespace() || "{}".contains(each))?);
    let (opener, closer) = match word.split(':').next()? {
        "b" => ("**", "**"),
        "i" | "e" => ("*", "*"),
        "0" | "1" => ("\n# ", "\n"),
        "2" | "3" | "4" | "5" => ("\n## ", "\n"),
        "ul" | "ol" => ("\n", "\n"),
        "-" | "li" => ("\n- ", ""),
        "^" => ("^", ""),
        _ => return None,
    };
    Some((opener, closer, rest.trim_start()))
}

/// `@param name`, `@return` and their like, each as a paragraph.
fn tag(text: &str) -> Option<(String, &str)> {
    let (tag, rest) = word(text.strip_prefix('@')?);
    let title = match tag {
        "param" => "Parameter",
        "raise" | "raises" => "Raises",
        "return" | "returns" => "Returns",
        "author" => "Author",
        "before" => "Before",
        "deprecated" => "Deprecated",
        "see" => "See",
        "since" => "Since",
        "version" => "Version",
        _ => return None,
    };
    if matches!(title, "Parameter" | "Raises") {
        let (name, rest) = word(rest.trim_start());
        return Some((format!("\n**{title}** {}", span(name)), rest));
    }
    Some((format!("\n**{title}**"), rest))
}

fn word(text: &str) -> (&str, &str) {
    text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()))
}
