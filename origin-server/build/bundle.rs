//! Joins the modules of `www/`, since each further request costs a round trip before the first frame.
//!
//! oxc parses and minifies but has no linker, so modules are concatenated into one scope. Their top-level names must
//! differ, and an import may not rename; the build fails otherwise. `import NAME from 'PATH?text'` gives a file as a
//! string, and `{{PATH}}` in HTML puts it in place.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use oxc::allocator::Allocator;
use oxc::ast::ast::{ImportDeclaration, ImportDeclarationSpecifier as Specifier, Statement};
use oxc::span::GetSpan;

use super::minify::{minify, parse};
use crate::Result;

pub struct Bundler {
    root: PathBuf,
    /// Source code by import specifier, which is used in place of any file.
    supplied: HashMap<PathBuf, String>,
}

impl Bundler {
    pub fn new(root: PathBuf) -> Self {
        Self { root, supplied: HashMap::new() }
    }

    /// From now on, an import from `specifier` gives the module `code`.
    pub fn supply(&mut self, specifier: &str, code: String) {
        self.supplied.insert(specifier.into(), code);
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
        for line in read(path)?.lines().map(str::trim).filter(|line| !line.is_empty()) {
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
        let source = self.supplied.get(path).cloned().map_or_else(|| read(path), Ok)?;
        let (allocator, mut code) = (Allocator::default(), String::new());
        for statement in &parse(&allocator, &source, true)?.body {
            code += &match statement {
                Statement::ImportDeclaration(import) => self.import(path, import, seen)?,
                Statement::ExportNamedDeclaration(export) if !keep_exports => {
                    export.declaration.as_ref().ok_or("export declarations only")?.span().source_text(&source).into()
                }
                _ => statement.span().source_text(&source).into(),
            };
            code.push('\n');
        }
        Ok(code)
    }

    /// The code that takes the place of `import` in the module at `path`.
    fn import(&self, path: &Path, import: &ImportDeclaration, seen: &mut HashSet<PathBuf>) -> Result<String> {
        let name = import.source.value.as_str();
        for specifier in import.specifiers.iter().flatten() {
            match (specifier, name.strip_suffix("?text")) {
                (Specifier::ImportSpecifier(named), None) if named.imported.name() == named.local.name => (),
                (Specifier::ImportDefaultSpecifier(default), Some(file)) => {
                    let text = serde_json::to_string(&self.text_at(&path.with_file_name(file))?)?;
                    return Ok(format!("const {} = {text};", default.local.name));
                }
                _ => return Err(format!("{}: an import from {name} must keep its name", path.display()).into()),
            }
        }
        let mut file = PathBuf::from(name);
        if !self.supplied.contains_key(&file) {
            file = path.with_file_name(name).canonicalize().map_err(|cause| format!("{name}: {cause}"))?;
        }
        if seen.insert(file.clone()) { self.join(&file, false, seen) } else { Ok(String::new()) }
    }
}

fn read(path: &Path) -> Result<String> {
    Ok(fs::read_to_string(path).map_err(|cause| format!("{}: {cause}", path.display()))?)
}
