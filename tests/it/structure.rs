//! The shape of the source: its layers, its imports and its dependencies.
//!
//! This file uses only the standard library, so `rustc --test` can run it without building the crate.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

fn read(file: impl AsRef<Path>) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(file)).unwrap()
}

/// The text of each Rust file, by its path within `src`.
fn sources() -> BTreeMap<String, String> {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = BTreeMap::new();
    let mut folders = vec![src.clone()];
    while let Some(folder) = folders.pop() {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let name = path.strip_prefix(&src).unwrap().to_str().unwrap().replace('\\', "/");
                files.insert(name, read(&path));
            }
        }
    }
    assert!(files.contains_key("lib.rs"));
    files
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character| !is_in_word(character)).filter(|word| !word.is_empty())
}

/// The bytes of the comment, string or character literal that `text` starts with, if it starts with one.
fn comment_or_literal(text: &str) -> Option<usize> {
    let past = |from: usize, end: &str| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
    let after_prefix = text.strip_prefix("br").or(text.strip_prefix('r'));
    if let Some(raw) = after_prefix.filter(|rest| rest.trim_start_matches('#').starts_with('"')) {
        let hashes = &raw[..raw.find('"')?];
        return Some(past(past(0, "\""), &format!("\"{hashes}")));
    }
    let mut characters = text.char_indices();
    match (characters.next()?.1, characters.clone().next()?.1) {
        ('/', '/') => Some(past(2, "\n")),
        ('/', '*') => Some(past(2, "*/")),
        ('\'', '\\') => Some(past(3, "'")),
        // Without a closing quote it is a lifetime.
        ('\'', _) => characters.nth(1).filter(|(_, third)| *third == '\'').map(|(at, _)| at + 1),
        ('"', _) => loop {
            match characters.next()? {
                (_, '\\') => _ = characters.next(),
                (at, '"') => break Some(at + 1),
                _ => {}
            }
        },
        _ => None,
    }
}

/// The words, the `::` and the other punctuation of Rust code.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let skipped = comment_or_literal(text);
        let length = skipped.unwrap_or_else(|| match first {
            ':' if text.starts_with("::") => 2,
            _ if is_in_word(first) => text.len() - text.trim_start_matches(is_in_word).len(),
            _ => first.len_utf8(),
        });
        if skipped.is_none() && !first.is_whitespace() {
            tokens.push(&text[..length]);
        }
        text = &text[length..];
    }
    tokens
}

/// The number of tokens in the item that `tokens` starts with.
fn item_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        match *token {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" if depth == 0 => return index,
            ")" | "]" | "}" => depth -= 1,
            _ => {}
        }
        if depth == 0 && matches!(*token, ";" | "}") {
            return index + 1;
        }
    }
    tokens.len()
}

/// The segments of a path, such as `["case", "schema"]`.
type Segments<'a> = Vec<&'a str>;

/// What the code of one module refers to.
#[derive(Default)]
struct Module<'a> {
    /// Every path, as it is written, with lists in braces expanded.
    paths: Vec<Segments<'a>>,
    /// The path behind each name that a `use` brings in.
    imports: BTreeMap<&'a str, Segments<'a>>,
}

impl<'a> Module<'a> {
    /// Reads the tokens between `use` and its semicolon.
    fn add_imports(&mut self, tokens: &[&'a str]) {
        let mut prefixes = vec![Segments::new()];
        let mut path = Segments::new();
        let mut alias = None;
        let mut tokens = tokens.iter().copied().chain([","]);
        while let Some(token) = tokens.next() {
            match token {
                "::" | "$" => {}
                "as" => alias = tokens.next(),
                "{" => prefixes.push(std::mem::take(&mut path)),
                "," | "}" => {
                    if !path.is_empty() {
                        let mut whole = [prefixes.concat(), std::mem::take(&mut path)].concat();
                        whole.pop_if(|last| *last == "self");
                        self.imports.insert(alias.take().unwrap_or(whole[whole.len() - 1]), whole.clone());
                        self.paths.push(whole);
                    }
                    prefixes.pop_if(|_| token == "}");
                }
                segment => path.push(segment),
            }
        }
    }
}

/// The modules of a crate, by their paths from its root, without its test code.
#[derive(Default)]
struct ModuleTree<'a> {
    modules: BTreeMap<Segments<'a>, Module<'a>>,
    test_modules: Vec<Segments<'a>>,
}

impl<'a> ModuleTree<'a> {
    /// `files` has the path within `src` and the text of each file.
    fn new(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let mut tree = Self::default();
        for (file, text) in files {
            let mut name: Segments = file.trim_end_matches(".rs").split('/').collect();
            name.pop_if(|last| *last == "mod" || file == "lib.rs");
            tree.add(name, &tokens(text));
        }
        tree.modules.retain(|name, _| !tree.test_modules.iter().any(|tests| name.starts_with(tests)));
        tree
    }

    fn add(&mut self, name: Segments<'a>, mut tokens: &[&'a str]) {
        let child = |own: &'a str| [&name[..], &[own]].concat();
        let mut module = Module::default();
        while !tokens.is_empty() {
            let length = match tokens {
                ["#", "[", "cfg", "(", "test", ")", "]", ..] => {
                    let length = item_length(tokens);
                    if let [.., "mod", own, ";"] = tokens[..length] {
                        self.test_modules.push(child(own));
                    }
                    length
                }
                ["mod", own, "{", ..] => {
                    let length = item_length(tokens);
                    self.add(child(own), &tokens[3..length - 1]);
                    length
                }
                // `use<..>` lists what a returned type captures.
                ["use", next, ..] if *next != "<" => {
                    let end = tokens.iter().position(|token| *token == ";").unwrap();
                    module.add_imports(&tokens[1..end]);
                    end
                }
                _ => {
                    let joined = tokens[1..].iter().step_by(2).take_while(|token| **token == "::").count();
                    if joined > 0 {
                        module.paths.push(tokens.iter().step_by(2).take(joined + 1).copied().collect());
                    }
                    2 * joined + 1
                }
            };
            tokens = &tokens[length..];
        }
        self.modules.insert(name, module);
    }

    /// Adds to `visited` the modules that `path`, written in the module `from`, leads through, following
    /// re-exports. Returns the module that it names, unless it names an item or another crate.
    fn follow(
        &self,
        from: &[&'a str],
        path: &[&'a str],
        visited: &mut Vec<Segments<'a>>,
    ) -> Option<Segments<'a>> {
        let mut place = from.to_vec();
        for &segment in path {
            let child = [&place[..], &[segment]].concat();
            match segment {
                "crate" => place.clear(),
                "super" => _ = place.pop(),
                "self" => {}
                "*" => panic!("{} imports all of {place:?}, which hides what it uses", from.join("::")),
                _ if self.modules.contains_key(&child) => place = child,
                _ => {
                    // In `use glob::glob`, the name is not its own origin.
                    let origin =
                        self.modules.get(&place)?.imports.get(segment).filter(|path| path[0] != segment)?;
                    place = self.follow(&place, origin, visited)?;
                }
            }
            visited.push(place.clone());
        }
        Some(place)
    }

    /// Each import between two children of one module that lies on a circle, with a path that causes it.
    /// A child stands for all that is inside it. Items that the parent itself defines are free to use.
    fn circles(&self) -> BTreeMap<[String; 2], String> {
        let mut imports = BTreeMap::new();
        for (user, module) in &self.modules {
            for path in &module.paths {
                let mut visited = Vec::new();
                self.follow(user, path, &mut visited);
                for used in visited {
                    if let Some(fork) = user.iter().zip(&used).position(|(a, b)| a != b) {
                        let cause = format!("{} uses {}", user.join("::"), path.join("::"));
                        imports.entry([user, &used].map(|name| name[..=fork].join("::"))).or_insert(cause);
                    }
                }
            }
        }
        let leads_back = |[user, used]: &[String; 2]| {
            let mut reached = BTreeSet::from([used]);
            while let Some([_, next]) =
                imports.keys().find(|[a, b]| reached.contains(a) && !reached.contains(b))
            {
                reached.insert(next);
            }
            reached.contains(user)
        };
        imports.clone().into_iter().filter(|(import, _)| leads_back(import)).collect()
    }
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let sources = sources();
    let tree = ModuleTree::new(sources.iter().map(|(file, text)| (file.as_str(), text.as_str())));
    assert!(tree.modules.values().map(|module| module.imports.len()).sum::<usize>() > sources.len());
    let line = |([user, used], cause): ([String; 2], String)| format!("{user} -> {used}: {cause}\n");
    let circles: String = tree.circles().into_iter().map(line).collect();
    assert!(circles.is_empty(), "these imports lie on circles:\n{circles}");
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    // `top::a` uses `top::b`, whose file `deep.rs` is the one that varies.
    let circles_with = |deep: &'static str| {
        let tree = ModuleTree::new([
            ("lib.rs", "mod top;"),
            ("top/mod.rs", "pub use a::{First, Second as Renamed}; use c::Third; trait Kernels {}"),
            ("top/a.rs", "use super::b::Inner;"),
            ("top/b/mod.rs", "pub use deep::Inner; #[cfg(test)] mod checks;"),
            ("top/b/checks.rs", "use crate::top::a::First;"),
            ("top/b/deep.rs", deep),
            ("top/c.rs", "use super::a;"),
        ]);
        Vec::from_iter(tree.circles().into_keys().map(|import| import.join(" -> ").replace("top::", "")))
    };
    for deep in [
        "use crate::top::a::First;",
        "use super::super::{Kernels, a::{self, First}};",
        "use crate::top::First;",
        "use crate::top::{Renamed as Other};",
        "use crate::top; fn f<'a>(x: &'a u8) { ('\"', top::First::new()); }",
        "#[cfg(test)] fn f(x: [u8; 2]) {} fn g() -> impl Sized + use<> { $crate::top::a::h::<u8>() }",
        "mod inline { use super::super::super::a; }",
    ] {
        assert_eq!(circles_with(deep), ["a -> b", "b -> a"], "{deep}");
    }
    assert_eq!(circles_with("use crate::top::Third;"), ["a -> b", "b -> c", "c -> a"]);
    for deep in [
        "use crate::top::Kernels; use glob::glob; use other::a;",
        "// crate::top::a\n const TEXT: [&str; 2] = [\"\\\" crate::top::a\", r#\"\" crate::top::a\"#];",
        "#[cfg(test)] mod tests { use super::*; use crate::top::a; }",
    ] {
        assert_eq!(circles_with(deep), [""; 0], "{deep}");
    }
}

#[test]
fn a_module_uses_only_those_below_it() {
    let page = read("docs/architecture.md");
    let table = page.split("## Layers").nth(1).unwrap().lines().skip_while(|line| !line.starts_with("| `"));
    let rows = table.take_while(|line| line.starts_with('|'));
    let layers: Vec<&str> = rows.flat_map(|row| words(row.split('|').nth(1).unwrap())).collect();
    let mut seen = BTreeSet::new();
    for (file, text) in sources() {
        let module = file.split(['/', '.']).next().unwrap();
        if ["lib", "main", "out_of_memory"].contains(&module) {
            continue;
        }
        let level = layers
            .iter()
            .position(|layer| *layer == module)
            .unwrap_or_else(|| panic!("{module} has no layer"));
        seen.insert(level);
        // Tests may build their input through the top.
        if file.ends_with("tests.rs") {
            continue;
        }
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        // An item of the crate's root, or a list in braces, would hide which module is meant.
        for path in code.split("crate::").skip(1) {
            let used = words(path).next().filter(|word| path.starts_with(word)).unwrap_or("{");
            assert!(layers[level..].contains(&used), "{file} uses crate::{used}");
        }
        let depth = file.split('/').count() - usize::from(file.ends_with("mod.rs"));
        assert!(!code.contains(&"super::".repeat(depth)), "{file} reaches the root");
    }
    assert_eq!(seen.len(), layers.len());
}

#[test]
fn every_dependency_is_used() {
    let manifest = read("Cargo.toml");
    let code: String = sources().into_values().collect();
    let section = manifest.lines().skip_while(|line| *line != "[dependencies]").skip(1);
    let entries = section.take_while(|line| !line.starts_with('[')).filter(|line| !line.starts_with('#'));
    let names = Vec::from_iter(entries.filter_map(|line| line.split_once(" = ")).map(|entry| entry.0));
    assert!(names.contains(&"wgpu"), "{names:?}");
    for name in names {
        assert!(code.contains(&format!("{}::", name.replace('-', "_"))), "{name}");
    }
}
