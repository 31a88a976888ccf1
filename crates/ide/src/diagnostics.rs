//! Diagnostics, where an editor's user will see them.

use pleach_hir::{Diagnostic, File, words};

use crate::Ide;

impl Ide {
    /// Some lie in other files, which are seldom in view: so the place that names such a file
    /// gets one too, with its first fault.
    pub fn diagnostics(&self, file: File) -> Vec<Diagnostic> {
        let (mut all, path) = (pleach_hir::diagnostics(&self.db, file), file.path(&self.db));
        let mut echoes = Vec::<(Diagnostic, usize)>::new();
        for fault in all.iter().filter(|it| it.location.path != *path) {
            let Some((mention, _)) = fault.related.last().filter(|(it, _)| it.path == *path) else {
                continue;
            };
            if let Some((_, count)) = echoes.iter_mut().find(|(echo, _)| echo.location == *mention)
            {
                *count += 1;
                continue;
            }
            let name = fault.location.path.file_name().unwrap_or_default().display();
            let message = format!("in `{name}`: {}", fault.message);
            let echo =
                Diagnostic::new(fault.code, mention.clone(), message).severity(fault.severity);
            echoes.push((echo.related(fault.location.clone(), "here"), 1));
        }
        all.extend(echoes.into_iter().map(|(echo, count)| match count {
            1 => echo,
            _ => echo.note(format!("it is the first of {}", words::count(count, "fault"))),
        }));
        all
    }
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::Fixture;

    fn check(fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let line = |it: crate::Diagnostic| {
            format!("{}  {}\n", fixture.excerpt(&it.location), it.full_message())
        };
        expect.assert_eq(&String::from_iter(
            fixture.ide.diagnostics(fixture.file).into_iter().map(line),
        ));
    }

    #[test]
    fn faults_in_a_sample_show_where_it_is_named() {
        check(
            "//- bad.xml\n<contacts><person/></contacts>\n//- main.pleach\n@contacts\nsample 'bad.xml'",
            expect![[r#"
                bad.xml: <contacts><«person»/></contacts>
                  `person` needs the attribute `id`
                bad.xml: <contacts><«person»/></contacts>
                  `person` is incomplete; expected `name`
                main.pleach: sample «'bad.xml'»
                  in `bad.xml`: `person` needs the attribute `id`. It is the first of 2 faults
            "#]],
        );
    }
}
