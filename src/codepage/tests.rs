use super::{CodePage, Family, Undefined};

fn page(name: &str) -> CodePage {
    name.parse().unwrap()
}

fn decode(page: CodePage, bytes: &[u8]) -> Result<String, Undefined> {
    let mut text = String::new();
    page.decode(bytes, &mut text).map(|()| text)
}

fn encode(page: CodePage, text: &str) -> Result<Vec<u8>, char> {
    let mut bytes = Vec::new();
    page.encode(text, &mut bytes).map(|()| bytes)
}

#[test]
fn text_converts_both_ways() {
    let samples: &[(&str, &[u8], &str)] = &[
        ("273", b"\xC2\xC0\x99", "Bär"),
        ("277", b"\x7B\x7C\x5B", "ÆØÅ"),
        ("37", b"\xBA\xBB\x9F\x15\x25", "[]¤\u{85}\n"),
        ("1047", b"\xAD\xBD", "[]"),
        ("1140", b"\x9F", "€"),
        ("939", b"\xC1\x0E\x45\x62\x45\x66\x0F\xC2", "A日本B"),
        ("1399", b"\x0E\xEC\xB5\x0F", "か\u{309A}"),
        ("cp437", b"\x1A\x7F\x81", "\x1A\x7Fü"),
        ("windows-1252", b"\x80", "€"),
        ("shift-jis", b"A\x93\xFA\x96\x7B\xB1", "A日本ｱ"),
        ("utf-8", "Bär".as_bytes(), "Bär"),
    ];
    for &(name, bytes, text) in samples {
        assert_eq!(decode(page(name), bytes).as_deref(), Ok(text), "{name}");
        assert_eq!(encode(page(name), text).as_deref(), Ok(bytes), "{name}");
    }
}

#[test]
fn double_byte_fields_have_no_shift_codes() {
    for (name, bytes) in [("939", b"\x45\x62\x45\x66\x40\x40"), ("sjis", b"\x93\xFA\x96\x7B\x81\x40")] {
        let mut text = String::new();
        let mut back = Vec::new();
        page(name).decode_double(bytes, &mut text).unwrap();
        assert_eq!(text, "日本\u{3000}");
        page(name).encode_double("日本 ", &mut back).unwrap();
        assert_eq!(back, bytes);
        assert_eq!(page(name).encode_double("A", &mut back), Err('A'));
    }
}

#[test]
fn a_field_may_end_shifted_but_not_within_a_character() {
    assert_eq!(decode(page("939"), b"\x0E\x45\x62").as_deref(), Ok("日"));
    assert_eq!(decode(page("939"), b"\x0E\x45\x62\x45"), Err(Undefined(3)));
    assert_eq!(decode(page("939"), b"\x0E\x45\x0F"), Err(Undefined(1)));
}

#[test]
fn nothing_is_substituted() {
    assert_eq!(decode(page("ascii"), b"A\xE9"), Err(Undefined(1)));
    assert_eq!(decode(page("1252"), b"AB\x81"), Err(Undefined(2)));
    assert_eq!(decode(page("424"), b"\xC1\x70"), Err(Undefined(1)));
    assert_eq!(decode(page("875"), b"\xDC"), Err(Undefined(0)));
    assert_eq!(decode(page("930"), b"\x0E\xFE\xFE\x0F"), Err(Undefined(1)));
    assert_eq!(decode(page("utf-8"), b"A\xC3"), Err(Undefined(1)));
    assert_eq!(decode(page("sjis"), b"A\x93 "), Err(Undefined(1)));
    assert_eq!(encode(page("37"), "A€"), Err('€'));
    assert_eq!(encode(page("939"), "日😀"), Err('😀'));
    assert_eq!(encode(page("sjis"), "A¥"), Err('¥'));
}

#[test]
fn every_page_agrees_with_itself_on_single_bytes_and_has_the_digits() {
    for page in CodePage::all() {
        let name = page.to_string();
        assert_eq!(name.parse(), Ok(page));
        let zero = if page.family() == Family::Ebcdic { 0xF0 } else { b'0' };
        assert_eq!(decode(page, &[zero, page.space(), zero + 9]).as_deref(), Ok("0 9"), "{name}");
        for (byte, character) in (0..=255).filter_map(|byte| Some((byte, page.single(byte)?))) {
            assert_eq!(decode(page, &[byte]), Ok(character.to_string()), "{name} {byte:02X}");
            let written = encode(page, &character.to_string()).unwrap();
            assert!(written == [byte] || ["838", "1160"].contains(&&*name), "{name} {byte:02X}");
        }
    }
}

#[test]
fn every_double_byte_character_can_be_written_back() {
    for name in ["930", "933", "935", "937", "939", "1364", "1371", "1388", "1390", "1399"] {
        let page = page(name);
        let codes = (0..=u16::MAX).map(u16::to_be_bytes);
        let texts: Vec<_> = codes.filter_map(|[a, b]| decode(page, &[0x0E, a, b, 0x0F]).ok()).collect();
        assert!(texts.len() > 7000, "{name}");
        for text in texts {
            assert_eq!(decode(page, &encode(page, &text).unwrap()), Ok(text), "{name}");
        }
    }
}

#[test]
fn names_have_many_spellings() {
    let spellings = [
        ("37", "037 cp037 CP37 IBM-037 ibm037 IBM00037 ccsid37 ebcdic-cp-us EBCDIC csIBM037"),
        ("1047", "IBM-1047 x-IBM1047 Cp1047"),
        ("latin1", "ISO-8859-1 iso8859_1 819 Latin-1"),
        ("utf-8", "UTF8 1208 65001"),
        ("windows-1252", "cp1252 1252 win1252 5348"),
        ("shift-jis", "Shift_JIS sjis cp932 943 MS932"),
        ("939", "5035"),
    ];
    for (usual, others) in spellings {
        others.split(' ').for_each(|other| assert_eq!(page(other).to_string(), usual));
    }
}

#[test]
fn an_unknown_name_gets_advice() {
    let complaint = |name: &str| name.parse::<CodePage>().unwrap_err();
    assert!(complaint("latn1").contains("did you mean 'latin1'"));
    assert!(complaint("cp99999").contains("a CCSID such as 37"));
    assert!(complaint("UTF-16").contains("PIC N"));
}
