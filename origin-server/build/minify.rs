//! Makes scripts small with oxc, so that a page with the whole element in it fits TCP's first window.

use oxc::allocator::Allocator;
use oxc::ast::ast::Program;
use oxc::codegen::{Codegen, CodegenOptions};
use oxc::minifier::{CompressOptions, MangleOptions, Minifier, MinifierOptions};
use oxc::parser::Parser;
use oxc::semantic::SemanticBuilder;
use oxc::span::SourceType;

use crate::Result;

/// Also fails on a name that is declared twice, as when two joined modules both have it.
pub fn parse<'a>(allocator: &'a Allocator, code: &'a str, is_module: bool) -> Result<Program<'a>> {
    let parsed = Parser::new(allocator, code, SourceType::mjs().with_module(is_module)).parse();
    let redeclarations = SemanticBuilder::new().build(&parsed.program).errors;
    let Some(error) = parsed.errors.iter().chain(&redeclarations).next() else { return Ok(parsed.program) };
    let at = error.labels.iter().flatten().next().map_or(0, |label| label.offset());
    Err(format!("{error} at `{}`", code[at..].lines().next().unwrap_or_default()).into())
}

/// Names at the top of a module are shortened. Those of a classic script are globals, and stay.
pub fn minify(code: &str, is_module: bool) -> Result<String> {
    let allocator = Allocator::default();
    let mut program = parse(&allocator, code, is_module)?;
    let options = MinifierOptions {
        mangle: Some(MangleOptions { top_level: is_module, ..MangleOptions::default() }),
        compress: Some(CompressOptions::smallest()),
    };
    let minified = Minifier::new(options).minify(&allocator, &mut program);
    let printer = Codegen::new().with_options(CodegenOptions::minify()).with_scoping(minified.scoping);
    Ok(printer.with_private_member_mappings(minified.class_private_mappings).build(&program).code)
}
