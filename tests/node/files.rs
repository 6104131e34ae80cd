//! Cluster files and keys.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::harness::Site;

const RUN: &str = "run bully --cluster cluster.toml --node a --for 0s";

#[test]
fn init_makes_a_private_key_and_replaces_nothing() {
    let site = Site::of(1);
    let key = site.read("cluster.key");
    let mode = fs::metadata(site.path("cluster.key")).unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);
    assert_ne!(key, Site::of(1).read("cluster.key"));

    site.comity("init . z=127.0.0.1:1").refuses("cluster.toml already exists");
    fs::remove_file(site.path("cluster.toml")).unwrap();
    site.comity("init . z=127.0.0.1:1").succeeds();
    assert_eq!(site.read("cluster.key"), key);
}

#[test]
fn init_refuses_bad_nodes_and_writes_nothing() {
    let site = Site::empty();
    for (words, cause) in [
        ("new", "NAME=ADDRESS"),
        ("new a", "write it as NAME=ADDRESS"),
        ("a=127.0.0.1:1 b=127.0.0.1:2", "the first argument is a folder"),
        ("new a=127.0.0.1", "is not an address"),
        ("new a=127.0.0.1:0", "a port from 1 to 65535"),
        ("new a=localhost:65536", "a port from 1 to 65535"),
        ("new a=::1:7400", "[2001:db8::1]:7400"),
        ("new a=127.1:7400", "is not an address"),
        ("new ../a=127.0.0.1:1", "cannot be a node's name"),
        ("new a=127.0.0.1:1 A=127.0.0.1:2", "two nodes are called `A`"),
        ("new a=localhost:1 b=LOCALHOST:1", "`a` and `b` both listen on localhost:1"),
    ] {
        site.comity(&format!("init {words}")).refuses(cause);
        assert_eq!(fs::read_dir(site.path("")).unwrap().count(), 0, "{words}");
    }
}

#[test]
fn a_flaw_in_a_cluster_file_is_shown_at_its_place() {
    let site = Site::of(2);
    let sound = site.read("cluster.toml");
    for (old, new, cause) in [
        ("format = 1", "format = 2", "line 1, column 10: this cluster file has format 2"),
        ("cluster.key", "lost.key", "line 2, column 12: lost.key: cannot read this key file"),
        ("address", "adress", "line 6, column 1: unknown key `adress` (did you mean `address`?)"),
        ("\"b\"", "\"a\"", "line 9, column 8: two nodes are called `a`"),
        (&site.addresses[1], "b", "line 10, column 11: `b` is not an address"),
        (&site.addresses[1], &site.addresses[0], "line 10, column 11: nodes `a` and `b` both"),
        ("\"a\"", "\"aa\"", "unknown node `a` (did you mean `aa`?)"),
    ] {
        site.write("cluster.toml", sound.replacen(old, new, 1));
        site.comity(RUN).refuses(cause);
    }
    site.write("cluster.toml", "key-file = 'cluster.key'");
    site.comity(RUN).refuses("a cluster has 1 to 256 nodes");
}

#[test]
fn files_saved_on_windows_read_the_same_from_any_folder() {
    let site = Site::of(1);
    let clean = site.comity(RUN).succeeds();
    for file in ["cluster.toml", "cluster.key"] {
        let text = format!("\u{feff}{}", site.read(file).replace('\n', "\r\n"));
        site.write(file, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    }
    let elsewhere = RUN.replace("cluster.toml", site.path("cluster.toml").to_str().unwrap());
    assert_eq!(Site::empty().comity(&elsewhere).succeeds(), clean);
}

#[test]
fn a_key_that_is_damaged_or_open_to_others_is_refused() {
    let site = Site::of(1);
    site.write("cluster.key", "format = 1\nkey = 'abc'");
    site.comity(RUN).refuses("cluster.key, line 2, column 7: a key is 64 hexadecimal digits");
    fs::set_permissions(site.path("cluster.key"), Permissions::from_mode(0o640)).unwrap();
    site.comity(RUN).refuses("(mode 640), and so could pose as any node; run `chmod 600`");
}

#[test]
fn the_model_must_have_as_many_nodes_as_the_cluster() {
    let site = Site::of(2);
    site.comity(&format!("{RUN} -p nodes=3")).refuses("lists 2 nodes, but bully has 3");
    let waits = "deadlock-probe -p waits=[[1],[2],[0]]";
    site.comity(&RUN.replace("bully", waits)).refuses("cluster.toml lists 2 nodes");
}
