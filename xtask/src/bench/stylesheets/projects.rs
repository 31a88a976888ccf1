//! The real projects, and the schemas that they are checked against.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::bench::Bench;

pub(super) struct Project {
    pub(super) name: &'static str,
    pub(super) sources: Vec<PathBuf>,
    pub(super) schemas: Vec<PathBuf>,
    pub(super) root: Option<&'static str>,
    /// Folders with real documents, of which the valid ones count.
    pub(super) documents: Vec<PathBuf>,
}

/// DocBook XSL comes from Debian. The others need `--suites`, and most need a clone in `--projects`
/// under the name of its repository.
pub(super) fn all(bench: &Bench) -> Result<Vec<Project>> {
    let xsl = pleach_system::System::normalize(
        &pleach_system::OsSystem,
        &crate::debian_file("docbook-xsl", "/html/docbook.xsl")?.with_file_name(".."),
    );
    let examples = crate::debian_file("docbook-xml", "examples/test-4.5.xml")?.with_file_name("");
    let stylesheets = |base: &Path, folders: &[&str]| {
        files(&folders.iter().map(|it| base.join(it)).collect::<Vec<_>>(), &["xsl"])
    };
    let mut all = vec![Project {
        name: "DocBook XSL",
        sources: stylesheets(&xsl, &["html", "common"]),
        schemas: vec![crate::debian_file("docbook-xml", "4.5/docbookx.dtd")?],
        root: None,
        documents: vec![examples, xsl],
    }];
    if let Some(projects) = &bench.projects {
        let (tei, jats) = (bench.suite("real-tei")?, bench.suite("real-jats")?);
        let dita = projects.join("dita-ot/src/main/plugins");
        let dita_dtd =
            |name| dita.join("org.oasis-open.dita.v1_3/dtd/technicalContent/dtd").join(name);
        let archiving = projects.join("jats-dtds/schema/1.3/JATS-archivearticle1-3-mathml3.dtd");
        let project = |name, sources, schemas, root, documents: &Path| Project {
            name,
            sources,
            schemas,
            root,
            documents: vec![documents.to_owned()],
        };
        let others = [
            project(
                "TEI",
                stylesheets(&projects.join("Stylesheets"), &["html", "common"]),
                vec![tei.join("tei_all.rng")],
                None,
                &tei,
            ),
            project(
                "JATS",
                stylesheets(projects, &["JATSPreviewStylesheets/xslt/main"]),
                vec![jats.join("dtd/JATS-journalpublishing1.dtd")],
                Some("article"),
                &jats,
            ),
            project(
                "DITA-OT",
                stylesheets(&dita, &["org.dita.html5/xsl"]),
                ["ditabase.dtd", "map.dtd"].map(dita_dtd).into(),
                None,
                &dita.join("org.dita.html5"),
            ),
            project(
                "eLife",
                vec![projects.join("eLife-JATS-schematron/src/schematron.sch")],
                vec![archiving.clone()],
                None,
                &jats,
            ),
            project(
                "JATS4R",
                vec![projects.join("jats-schematrons/schematrons/1.0/jats4r.sch")],
                vec![archiving],
                None,
                &jats,
            ),
        ];
        for project in others {
            if project.sources.first().is_some_and(|it| it.exists())
                && project.schemas.iter().all(|it| it.exists())
            {
                all.push(project);
            } else {
                eprintln!(
                    "{} is left out: it or its schema is not in {}",
                    project.name,
                    projects.display()
                );
            }
        }
    }
    if let Ok(ubl) = bench.suite("real-ubl") {
        let schemas = files(&[ubl.join("oasis")], &["xsd"]).into_iter();
        all.push(Project {
            name: "EN 16931",
            sources: vec![ubl.join("en16931/schematron/EN16931-UBL-validation.sch")],
            schemas: schemas.filter(|it| it.iter().any(|it| it == "maindoc")).collect(),
            root: None,
            documents: vec![ubl],
        });
    }
    Ok(all)
}

/// The files below the folders that have one of the extensions, in sorted order.
pub(in crate::bench) fn files(folders: &[PathBuf], extensions: &[&str]) -> Vec<PathBuf> {
    let entries = folders.iter().flat_map(std::fs::read_dir).flatten().flatten();
    let (folders, mut found): (Vec<_>, Vec<_>) =
        entries.map(|it| it.path()).partition(|it| it.is_dir());
    found.retain(|path| {
        path.extension().is_some_and(|own| extensions.iter().any(|it| own.eq_ignore_ascii_case(it)))
    });
    if !folders.is_empty() {
        found.extend(files(&folders, extensions));
    }
    found.sort();
    found
}
