//! Every spelling of one hierarchy is one state, and no damage to a document passes for another.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use shouldlog::{Document, Snapshot};

use super::world::{Directory, Resource, World, world};
use super::writers::{encodings, shapes_of_one, shapes_with_parents, syntaxes};
use super::{check, reference};
use crate::support::{JOSE, Reply, TestApp, reads_except, snapshot_of};

fn chain() -> impl Strategy<Value = Vec<Resource>> {
    world().prop_map(|world| reference::chain(&world, "projects/p").0.into_iter().cloned().collect())
}

#[test]
fn every_shape_and_encoding_gives_one_revision() {
    check(12, chain(), |chain| {
        let expected = World { resources: chain.clone(), directory: Directory::new() }.load();
        for (shape, records) in shapes_with_parents(&chain) {
            for bytes in syntaxes(&records).iter().flat_map(|text| encodings(text)) {
                assert_eq!(
                    snapshot_of(&bytes).revision(),
                    expected.revision(),
                    "{shape}: {}",
                    String::from_utf8_lossy(&bytes)
                );
            }
        }
        let mut emptied = World { resources: chain.clone(), directory: Directory::new() };
        emptied.resources[0].logs.clear();
        let emptied = emptied.load();
        for (shape, records) in shapes_of_one(&chain[0]) {
            for bytes in syntaxes(&records).iter().flat_map(|text| encodings(text)) {
                let document = Document::read_for(bytes.as_slice(), chain[0].name, None).unwrap();
                assert_eq!(emptied.apply(document).unwrap().revision(), expected.revision(), "{shape}");
            }
        }
    });
}

fn texts(chain: &[Resource]) -> Vec<String> {
    shapes_with_parents(chain)
        .into_iter()
        .chain(shapes_of_one(&chain[0]))
        .flat_map(|(_, records)| syntaxes(&records))
        .collect()
}

#[test]
fn a_damaged_document_never_panics_and_a_refusal_changes_nothing() {
    let app = TestApp::with(reads_except(&[JOSE]));
    let damage =
        (any::<Index>(), 0..4, proptest::sample::select(b"{}[]\",:-&*!|>#%@ \n\t\\\0\xff0a".to_vec()));
    check(
        40,
        (chain(), vec((any::<Index>(), any::<Index>(), vec(damage, 1..4)), 15)),
        |(chain, attempts)| {
            let texts = texts(&chain);
            for (text, encoding, damage) in attempts {
                let mut bytes = encoding.get(&encodings(&texts[text.index(texts.len())])).clone();
                for (at, kind, byte) in damage {
                    let at = at.index(bytes.len() + 1);
                    match kind {
                        0 => bytes.truncate(at),
                        1 => bytes.insert(at, byte),
                        _ => drop(bytes.splice(at..bytes.len().min(at + 1), (kind == 2).then_some(byte))),
                    }
                }
                let before = app.revision();
                let reply = Reply::to(app.request("POST", "/policy").body(bytes));
                if reply.status != 200 {
                    reply.refused(400, &[]);
                    assert_eq!(app.revision(), before);
                }
            }
        },
    );
}

#[test]
fn json_that_is_cut_off_is_always_refused() {
    check(6, chain(), |chain| {
        for (_, records) in shapes_with_parents(&chain).into_iter().chain(shapes_of_one(&chain[0])) {
            let text = &syntaxes(&records)[3];
            for length in (0..text.len()).step_by(17).chain([text.len() - 1]) {
                let loaded = Document::read(&text.as_bytes()[..length])
                    .and_then(|document| Snapshot::default().apply(document));
                assert!(loaded.is_err(), "{}", &text[..length]);
            }
        }
    });
}
