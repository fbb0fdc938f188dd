//! The source against its manual: the layers, the keys of a case, and the dependencies.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(file: impl AsRef<Path>) -> String {
    std::fs::read_to_string(root().join(file)).unwrap()
}

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match std::fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

#[test]
fn a_module_uses_only_those_below_it() {
    let page = read("docs/architecture.md");
    let table = page.split("## Layers").nth(1).unwrap().lines().skip_while(|line| !line.starts_with("| `"));
    let rows = table.take_while(|line| line.starts_with('|'));
    let layers: Vec<&str> = rows.flat_map(|row| words(row.split('|').nth(1).unwrap())).collect();
    let mut seen = BTreeSet::new();
    for file in sources(root().join("src")) {
        let module = file.strip_prefix(root().join("src")).unwrap().iter().next().unwrap().to_str().unwrap();
        let module = module.trim_end_matches(".rs");
        if ["lib", "main", "out_of_memory"].contains(&module) {
            continue;
        }
        let level = layers
            .iter()
            .position(|layer| *layer == module)
            .unwrap_or_else(|| panic!("{module} has no layer"));
        seen.insert(level);
        // Tests may build their input through the top.
        let text = if file.ends_with("tests.rs") { String::new() } else { read(&file) };
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        // An item of the crate's root, or a list in braces, would hide which module is meant.
        for path in code.split("crate::").skip(1) {
            let used = words(path).next().filter(|word| path.starts_with(word)).unwrap_or("{");
            assert!(layers[level..].contains(&used), "{} uses crate::{used}", file.display());
        }
        let depth = file.strip_prefix(root().join("src")).unwrap().iter().count()
            - usize::from(file.ends_with("mod.rs"));
        assert!(!code.contains(&"super::".repeat(depth)), "{} reaches the root", file.display());
    }
    assert_eq!(seen.len(), layers.len());
}

/// The keys and choices of the types that a case is read into, by the names of their fields and variants.
fn schema() -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    let own = ["schema/mod", "schema/model", "output_schema"]
        .map(|file| read(format!("src/case/{file}.rs")))
        .concat();
    let all: String = sources(root().join("src")).iter().map(read).collect();
    let imported = own.lines().filter(|line| line.starts_with("use crate::")).flat_map(words);
    let imported =
        imported.filter_map(|name| all.split_once(&format!("pub enum {name} {{\n"))).map(|found| found.1);
    let declared = own.split("Deserialize)]").skip(1).map(|item| item.split_once(" {\n").unwrap().1);
    for body in declared.chain(imported) {
        let lines =
            body.lines().map(str::trim).take_while(|line| !line.is_empty() && !line.starts_with("impl"));
        for line in lines.filter(|line| !line.starts_with(['#', '/', '$'])) {
            let line = line.trim_start_matches("pub ").trim_start_matches("r#");
            names.extend(words(line).next().map(String::from));
        }
    }
    names
}

#[test]
fn the_case_reference_has_every_key_and_choice_and_no_other() {
    let (names, pages) = (schema(), [read("docs/case.md"), read("docs/input-files.md")].concat());
    assert!(["viscosity", "Minmod", "tracers", "where", "Diagonal"].iter().all(|name| names.contains(*name)));
    let shown: BTreeSet<&str> = pages.split('`').skip(1).step_by(2).flat_map(words).collect();
    assert_eq!(Vec::from_iter(names.iter().filter(|name| !shown.contains(name.as_str()))), [""; 0]);

    let mut is_of_keys = false;
    for line in pages.lines() {
        let first = line.strip_prefix('|').and_then(|row| row.split('|').next());
        is_of_keys =
            first.is_some_and(|first| is_of_keys || first.to_lowercase().trim_end().ends_with("key"));
        let keys =
            first.filter(|first| is_of_keys && first.trim_end().ends_with('`')).into_iter().flat_map(words);
        keys.for_each(|key| assert!(names.contains(key), "{key} is no key"));
    }
}

#[test]
fn every_dependency_is_used() {
    let (manifest, code) =
        (read("Cargo.toml"), String::from_iter(sources(root().join("src")).iter().map(read)));
    let entries =
        manifest.split("[dependencies]").nth(1).unwrap().lines().filter(|line| !line.starts_with('#'));
    for name in entries.filter_map(|line| line.split_once(" = ")).map(|entry| entry.0.replace('-', "_")) {
        assert!(code.contains(&format!("{name}::")), "{name}");
    }
}
