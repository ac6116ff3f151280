//! The table of the core's modules in docs/architecture.md is true: it lists them all, and each
//! uses only those that come after it.

use std::fs::{read_dir, read_to_string};
use std::path::{Path, PathBuf};

/// The source files at `path`, apart from unit tests.
fn sources(path: &Path) -> Vec<PathBuf> {
    match read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) if path.ends_with("tests.rs") => Vec::new(),
        Err(_) => vec![path.into()],
    }
}

/// The modules that `source` names as `crate::module` or `crate::{module, ..}`.
fn used_by(source: &str) -> Vec<&str> {
    let lists = source.split("crate::").skip(1).map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap(),
        None => rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap(),
    });
    lists.flat_map(|list| list.split(',')).map(str::trim).collect()
}

#[test]
fn each_module_uses_only_those_after_it_in_the_table() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = read_to_string(root.join("../../../docs/architecture.md")).unwrap();
    let table = page.lines().skip_while(|line| !line.starts_with("| Module |"));
    let cells = table.map_while(|row| row.split('|').nth(1));
    let listed: Vec<&str> = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    let mut unlisted = sources(&root.join("src"));
    for (at, entry) in listed.iter().enumerate() {
        let is_later =
            |name| listed[at..].iter().any(|it| it.split(['.', '/']).next() == Some(name));
        let files = sources(&root.join("src").join(entry));
        let code: String = files.iter().map(|file| read_to_string(file).unwrap()).collect();
        let above: Vec<&str> = used_by(&code).into_iter().filter(|&name| !is_later(name)).collect();
        assert!(above.is_empty(), "{entry} uses {above:?}");
        unlisted.retain(|file| !files.contains(file));
    }
    assert_eq!(unlisted, [root.join("src/lib.rs")]);
}
