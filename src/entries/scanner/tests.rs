use super::{Scanner, Stop};

const SAMPLE: &str = "{ \"a\\/\": [1, -2.5e+30, true, false, null, {}],\n \"long enough é\": \"\\u00e9\\ud83d\\ude00\\n\\u0001\" }";

#[test]
fn the_size_is_that_of_the_shortest_spelling() {
    let mut scanner = Scanner::new(SAMPLE.as_bytes());
    scanner.skip().unwrap();
    let shortest = r#"{"a/":[1,-2.5e+30,true,false,null,{}],"long enough é":"é😀\n\u0001"}"#;
    assert_eq!((scanner.compact_size(), scanner.line_breaks()), (shortest.len() as u64, 1));
}

#[test]
fn a_text_that_is_cut_anywhere_has_ended_and_is_not_invalid() {
    for length in 0..SAMPLE.len() {
        assert_eq!(Scanner::new(&SAMPLE.as_bytes()[..length]).skip(), Err(Stop::Ended), "{length}");
    }
}

#[test]
fn it_takes_what_a_general_parser_takes_when_any_one_byte_is_changed() {
    for at in 0..SAMPLE.len() {
        for byte in *b"\"\\{}[],:x\n\0" {
            let mut text = SAMPLE.as_bytes().to_vec();
            text[at] = byte;
            let mut values = serde_json::Deserializer::from_slice(&text).into_iter();
            let is_valid = matches!(values.next(), Some(Ok(serde::de::IgnoredAny)));
            assert_eq!(Scanner::new(&text).skip().is_ok(), is_valid, "{}", text.escape_ascii());
        }
    }
}
