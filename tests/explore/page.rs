//! The page's files, served and exported.

use crate::server::{LASSO, Server, comity, folder_with};

/// Every URL that the page's tags load.
fn loaded(page: &str) -> Vec<&str> {
    let tags = page.split('<').filter(|tag| tag.starts_with("link") || tag.starts_with("script"));
    let tags = tags.filter_map(|tag| tag.split('>').next());
    let values = tags.filter_map(|tag| tag.split_once("href=\"").or(tag.split_once("src=\"")));
    values.filter_map(|(_, rest)| rest.split('"').next()).collect()
}

#[test]
fn all_that_the_page_loads_is_built_in() {
    let server = Server::start("");
    let page = server.send("GET", "/?any=query", "");
    let mut files = loaded(&page.body);
    files.retain(|url| !url.starts_with("data:"));
    assert!(files.iter().any(|file| file.ends_with(".js")), "{page:?}");
    for file in files {
        let media_type = if file.ends_with(".js") { "text/javascript" } else { "text/css" };
        let reply = server.send("GET", &format!("/{file}"), "");
        assert!(reply.code == 200 && reply.head.contains(media_type), "{file}");
    }
}

#[test]
fn an_exported_page_loads_nothing_from_outside() {
    let folder = folder_with(&[("t.json", LASSO)]);
    let ran = comity(folder.path(), "explore t.json --export out/t.html").output().unwrap();
    assert!(ran.status.success(), "{ran:?}");
    let page = std::fs::read_to_string(folder.path().join("out/t.html")).unwrap();
    let urls = loaded(&page);
    assert!(!urls.is_empty() && urls.iter().all(|url| url.starts_with("data:")));
    assert!(page.contains("default-src 'none'") && page.contains("progress is violated"));
    assert!(!page.contains("from %22./"), "a module imports a file that is not there");
}
