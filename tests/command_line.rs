//! What all commands have in common.

use crate::support::Project;

#[test]
fn bad_usage_exits_with_2() {
    let output = Project::new().run("frobnicate");
    assert_eq!(output.code, 2);
    assert!(output.stderr.contains("unrecognized subcommand"), "{output:?}");
}

#[test]
fn completions_and_the_manual_name_the_commands() {
    for command in ["completions bash", "completions zsh", "completions fish", "man"] {
        let output = Project::new().run(command);
        assert_eq!(output.code, 0);
        assert!(output.stdout.contains("completions"), "{command}");
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Project::new().command("completions bash").stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn a_url_is_not_taken_for_a_missing_file() {
    for command in ["query /a URL", "check --schema URL", "schema show URL", "type --like URL /a"] {
        let outcome = Project::new().run(&command.replace("URL", "https://example.org/a.xsd"));
        assert_eq!(outcome.code, 2);
        assert!(outcome.stderr.contains("Pleach downloads nothing"), "{}", outcome.stderr);
    }
}

#[test]
fn a_document_after_the_path_of_type_is_pointed_to_its_flag() {
    let outcome = Project::new().file("a.xml", "<a/>").run("type /a a.xml");
    assert_eq!(outcome.code, 2);
    assert!(outcome.stderr.contains("put `--schema` or `--like` before it"));
}
