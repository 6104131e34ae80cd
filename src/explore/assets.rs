//! The page's files, which are built into the binary.

use std::fmt::Write;

use serde_json::{Map, json};

use super::http::Response;

/// Each file's path under `web/`, with its text.
static WEB: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/web.rs"));

const PAGE: &str = "index.html";
const MODULES: &str = "src/";
/// How the page names its styles and its first module.
const STYLE: (&str, &str) = (r#"<link rel="stylesheet" href=""#, ">");
const SCRIPT: (&str, &str) = (r#"<script type="module" src=""#, "</script>");

/// The file at a URL's path.
pub(super) fn file(path: &str) -> Option<Response> {
    let path = if path == "/" { PAGE } else { path.strip_prefix('/')? };
    let media_type = match path.rsplit_once('.')?.1 {
        "html" => "text/html",
        "css" => "text/css",
        "js" => "text/javascript",
        _ => return None,
    };
    Some(Response::new(media_type, text(path).ok()?.as_bytes()))
}

/// The page with every file that it needs inside it, and with `data`: JSON that has no `<`.
pub(super) fn self_contained(data: &str) -> Result<String, String> {
    // Only the page's own import map carries this. Text within `data` cannot hold its own hash.
    let nonce = &blake3::hash(data.as_bytes()).to_hex()[..32];
    let policy = format!(
        "<head>\n<meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; script-src 'nonce-{nonce}'; style-src data:; \
         img-src data:; base-uri 'none'; form-action 'none'\">"
    );
    let page = replace_tags(&text(PAGE)?.replacen("<head>", &policy, 1), STYLE, |path| {
        Ok(format!("{}{}\">", STYLE.0, data_url("text/css", text(path)?)))
    })?;
    replace_tags(&page, SCRIPT, |path| {
        let first = path.strip_prefix(MODULES).unwrap_or(path);
        let modules = WEB.iter().filter_map(|(path, code)| module(path, code));
        let imports = json!({"imports": Map::from_iter(modules)});
        Ok(format!(
            "<script type=\"application/json\" id=\"comity-data\">{data}</script>\n\
             <script type=\"importmap\" nonce=\"{nonce}\">{imports}</script>\n\
             <script type=\"module\" nonce=\"{nonce}\">import \"comity/{first}\";</script>"
        ))
    })
}

fn text(path: &str) -> Result<&'static str, String> {
    let file = WEB.iter().find(|(known, _)| *known == path).map(|(_, text)| *text);
    file.ok_or_else(|| format!("this build lacks web/{path}"))
}

/// An entry of the import map. A `data:` URL has no folder, so its neighbours get bare names.
fn module(path: &str, code: &str) -> Option<(String, serde_json::Value)> {
    let (name, mut code) = (path.strip_prefix(MODULES)?, code.to_owned());
    for opening in ["from '", "from \"", "import '", "import \""] {
        code = code.replace(&format!("{opening}./"), &format!("{opening}comity/"));
    }
    Some((format!("comity/{name}"), data_url("text/javascript", &code).into()))
}

/// Replaces each tag that runs from `start`, through a path and its closing quote, to `end`.
fn replace_tags(
    page: &str,
    (start, end): (&str, &str),
    inline: impl Fn(&str) -> Result<String, String>,
) -> Result<String, String> {
    let mut pieces = page.split(start);
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let ((path, _), (_, rest)) = (piece.split_once('"').zip(piece.split_once(end)))
            .ok_or_else(|| format!("web/{PAGE} has an unfinished tag"))?;
        result += &inline(path)?;
        result += rest;
    }
    Ok(result)
}

/// Has no character that means anything in an attribute, a script element or a JSON string.
fn data_url(media_type: &str, text: &str) -> String {
    let mut url = format!("data:{media_type};charset=utf-8,");
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric() || b" -_.,:;=(){}[]/*+!$@|'`".contains(&byte) {
            url.push(byte.into());
        } else {
            _ = write!(url, "%{byte:02X}");
        }
    }
    url
}
