//! Makes scripts small with oxc, so that a page with the whole element in it fits TCP's first window.

use oxc::allocator::Allocator;
use oxc::codegen::{Codegen, CodegenOptions};
use oxc::minifier::{CompressOptions, MangleOptions, Minifier, MinifierOptions};
use oxc::parser::Parser;
use oxc::span::SourceType;

use crate::Result;

/// Names at the top of a module are shortened. Those of a classic script are globals, and stay.
pub fn minify(code: &str, is_module: bool) -> Result<String> {
    let allocator = Allocator::default();
    let mut parsed = Parser::new(&allocator, code, SourceType::mjs().with_module(is_module)).parse();
    if let Some(error) = parsed.errors.first() {
        let at = error.labels.iter().flatten().next().map_or(0, |label| label.offset());
        return Err(format!("{error} at `{}`", code[at..].lines().next().unwrap_or_default()).into());
    }
    let options = MinifierOptions {
        mangle: Some(MangleOptions { top_level: is_module, ..MangleOptions::default() }),
        compress: Some(CompressOptions::smallest()),
    };
    let minified = Minifier::new(options).minify(&allocator, &mut parsed.program);
    let printer = Codegen::new().with_options(CodegenOptions::minify()).with_scoping(minified.scoping);
    Ok(printer.with_private_member_mappings(minified.class_private_mappings).build(&parsed.program).code)
}
