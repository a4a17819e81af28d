//! Joins the modules of `www/`, since each further request costs a round trip before the first frame.
//!
//! It knows only what `www/` uses, so that building needs no Node.js:
//! - an import is one line, and renames nothing; modules share one scope, so their top-level names must differ;
//! - `import NAME from 'PATH?text'` gives a file as a string, and `{{PATH}}` in HTML puts it in place;
//! - indentation and comments on lines of their own are dropped before minifying, so no string may span lines.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::minify::minify;
use crate::Result;

pub struct Bundler {
    root: PathBuf,
    supplied: HashMap<&'static str, String>,
    /// Files that stand in for others, by the others' paths.
    replaced: HashMap<PathBuf, PathBuf>,
}

impl Bundler {
    pub fn new(root: PathBuf) -> Self {
        Self { root, supplied: HashMap::new(), replaced: HashMap::new() }
    }

    /// Adds a module that is not a file.
    pub fn supply(&mut self, name: &'static str, code: String) {
        self.supplied.insert(name, code);
    }

    /// From now on, an import of `path` gives `replacement`.
    pub fn replace(&mut self, path: &str, replacement: &str) -> Result<()> {
        self.replaced.insert(self.root.join(path).canonicalize()?, self.root.join(replacement));
        Ok(())
    }

    /// An ES module, with all that it imports.
    pub fn module(&self, path: &str) -> Result<String> {
        minify(&self.join(&self.root.join(path), true, &mut HashSet::new())?, true)
    }

    /// An ES module that runs `path` only where `condition` holds, and then `epilogue`.
    pub fn module_if(&self, condition: &str, path: &str, epilogue: &str) -> Result<String> {
        let code = self.join(&self.root.join(path), false, &mut HashSet::new())?;
        minify(&format!("if ({condition}) {{\n{code}}}\n{epilogue}"), true)
    }

    /// A page, a style sheet, or a script that exports nothing and so runs both as a module and as a classic script.
    pub fn text(&self, path: &str) -> Result<String> {
        self.text_at(&self.root.join(path))
    }

    fn text_at(&self, path: &Path) -> Result<String> {
        if path.extension().is_some_and(|extension| extension == "js") {
            let code = self.join(path, false, &mut HashSet::new())?;
            return minify(&format!("'use strict';(() => {{\n{code}}})()"), false);
        }
        let mut text = String::new();
        for line in code_lines(&read(path)?) {
            match line.split_once("{{").and_then(|(before, rest)| Some((before, rest.split_once("}}")?))) {
                Some((before, (name, after))) => {
                    text.extend([before, &self.text_at(&path.with_file_name(name))?, after])
                }
                None => text.push_str(line),
            }
            text.push('\n');
        }
        Ok(text)
    }

    /// `seen` holds the modules that are already in the bundle.
    fn join(&self, path: &Path, keep_exports: bool, seen: &mut HashSet<PathBuf>) -> Result<String> {
        let mut code = String::new();
        for line in code_lines(&read(path)?) {
            let Some(import) = line.strip_prefix("import ") else {
                code.extend([line.strip_prefix("export ").filter(|_| !keep_exports).unwrap_or(line), "\n"]);
                continue;
            };
            let name =
                import.split('\'').nth(1).ok_or_else(|| format!("{}: cannot follow `{line}`", path.display()))?;
            if let Some(file) = name.strip_suffix("?text") {
                let constant = import.split(' ').next().unwrap_or_default();
                let text = serde_json::to_string(&self.text_at(&path.with_file_name(file))?)?;
                code += &format!("const {constant} = {text};\n");
            } else if let Some(supplied) = self.supplied.get(name) {
                if seen.insert(name.into()) {
                    code.extend(code_lines(supplied).flat_map(|line| [line, "\n"]));
                }
            } else {
                let file = path.with_file_name(name).canonicalize().map_err(|cause| format!("{name}: {cause}"))?;
                if seen.insert(file.clone()) {
                    code += &self.join(self.replaced.get(&file).unwrap_or(&file), false, seen)?;
                }
            }
        }
        Ok(code)
    }
}

fn read(path: &Path) -> Result<String> {
    Ok(fs::read_to_string(path).map_err(|cause| format!("{}: {cause}", path.display()))?)
}

/// The lines of a script, page or style sheet, without indentation and comments.
fn code_lines(source: &str) -> impl Iterator<Item = &str> {
    let mut in_comment = false;
    source.lines().map(str::trim).filter(move |line| {
        let opens = line.starts_with("/*") && line.find("*/").is_none_or(|at| at + 2 == line.len());
        let is_comment = in_comment || opens;
        in_comment = is_comment && !line.ends_with("*/");
        !(is_comment || line.is_empty() || line.starts_with("//"))
    })
}
