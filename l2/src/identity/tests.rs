use super::*;
use crate::hex;

/// Checks that a text form and a wire form are the same identity, both ways.
macro_rules! agree {
    ($type:ty, $text:literal, $wire:literal) => {{
        let identity: $type = $text.parse().unwrap();
        assert_eq!(identity.to_string(), $text);
        assert_eq!(hex::encode(&identity.to_wire()), $wire);
        assert_eq!(<$type>::from_wire(&hex::decode($wire).unwrap()), Ok(identity));
    }};
}

macro_rules! refuse {
    ($type:ty: $($text:expr),+) => { $(assert!($text.parse::<$type>().is_err(), "{}", $text);)+ };
}

#[test]
fn subscriber_identities_have_their_wire_forms() {
    agree!(Imsi, "246813579", "2964185397");
    agree!(Imsi, "00101012345678", "01101010325476f8");
    agree!(Tmsi, "1234abcd", "1234abcd");
    agree!(PTmsi, "c0000001", "c0000001");
    agree!(Lmsi, "00000001", "00000001");
    refuse!(Imsi: "24681", "2468135790123456", "24681x579");
    refuse!(Tmsi: "ffffffff", "1234");
    refuse!(Lmsi: "00000000");
    assert!(Imsi::from_wire(&[0x21, 0x64, 0x18, 0x53, 0x97]).is_err());
}

#[test]
fn a_tlli_shows_how_it_was_made() {
    let identity: PTmsi = "c1234567".parse().unwrap();
    assert_eq!(
        (Tlli::local(identity).to_string(), Tlli::local(identity).kind()),
        ("c1234567".into(), TlliKind::Local)
    );
    assert_eq!(
        (Tlli::foreign(identity).to_string(), Tlli::foreign(identity).kind()),
        ("81234567".into(), TlliKind::Foreign)
    );
    assert_eq!(
        (Tlli::random(u32::MAX).to_string(), Tlli::random(0).kind()),
        ("7fffffff".into(), TlliKind::Random)
    );
    assert_eq!("70000001".parse::<Tlli>().unwrap().kind(), TlliKind::Auxiliary);
    refuse!(Tlli: "60000000", "40000000");
}

#[test]
fn numbers_are_international() {
    agree!(Msisdn, "+8821612345678", "91881216325476f8");
    agree!(Msrn, "+4412", "914421");
    agree!(Rszi, "+88216/5", "918812f60005");
    refuse!(Msisdn: "0123456", "+1234567890123456");
    refuse!(Rszi: "+88216", "+88216/65536");
}

#[test]
fn areas_have_their_wire_forms() {
    agree!(Plmn, "246-81", "42f618");
    agree!(Plmn, "234-023", "323420");
    agree!(Lai, "901-05-1312", "09f1500520");
    agree!(Rai, "001-01-1-255", "00f1100001ff");
    agree!(Cgi, "272-02-15016-15149", "72f2203aa83b2d");
    agree!(Bsic, "56", "38");
    assert_eq!("7-0".parse::<Bsic>().map(|bsic| (bsic.ncc(), bsic.bcc())), Ok((7, 0)));
    refuse!(Plmn: "23-401", "234-1", "234-0123");
    refuse!(Lai: "234-01-0", "234-01-0xfffe", "234-01-65536", "234-01");
    refuse!(Rai: "234-01-1-256");
    refuse!(Bsic: "64", "8-0");
}

#[test]
fn a_gmr1_area_code_is_an_msc_and_a_beam() {
    let lai: Lai = "901-05-0x0520".parse().unwrap();
    assert_eq!((lai.msc_id(), lai.spot_beam_id()), (1, 288));
    assert_eq!(Lai::of_beam(lai.plmn(), 1, 288), Ok(lai));
    assert!(Lai::of_beam(lai.plmn(), 1, 1024).is_err());
}

#[test]
fn an_imei_is_checked_but_sent_without_its_check_digit() {
    // The example of TS 23.003 annex B.
    agree!(Imei, "260531793113837", "2a06357139118303");
    agree!(Imeisv, "2605317931138312", "2306357139118313f2");
    assert_eq!("26053179311383".parse::<Imei>().unwrap().check_digit(), 7);
    refuse!(Imei: "260531793113838");
    refuse!(Imeisv: "2605317931138399");
}

#[test]
fn access_point_names_follow_clause_13() {
    agree!(Apn, "get.mnc005.mcc901.gprs", "03676574066d6e63303035066d63633930310467707273");
    agree!(Apn, "*", "012a");
    let apn: Apn = "Internet".parse().unwrap();
    assert_eq!(apn, "internet".parse().unwrap());
    let full = apn.with_default_operator("901-05".parse().unwrap()).unwrap();
    assert_eq!(
        (full.network_identifier(), full.operator_identifier()),
        ("internet", Some("mnc005.mcc901.gprs"))
    );
    assert!("a".repeat(62).parse::<Apn>().is_ok());
    let long = format!("{}.{}.{}.gprs", "a".repeat(60), "b".repeat(20), "c".repeat(13));
    refuse!(Apn: "", "a..b", "a_b", "-a", "rack", "LACE.x", "sgsn1", "a.gprs", "a.b.gprs", "*.a.b.gprs", "a".repeat(63), long);
    assert!(Apn::from_wire(&[1, b'a', 0]).is_err());
}

#[test]
fn nodes_and_places_have_their_wire_forms() {
    let hex = |octets: Vec<u8>| crate::hex::encode(&octets);
    assert_eq!(hex("+4917207".parse::<NodeNumber>().unwrap().to_wire()), "91947102f7");
    assert_eq!(LocationNumber::from_wire(&[0x91, 0x94, 0x71]).unwrap().to_string(), "+4917");
    let data: DataNumber = "2624 5123".parse().unwrap();
    assert_eq!((data.network(), hex(data.to_wire())), ("2624".into(), "9362421532".into()));
    assert_eq!(hex("192.0.2.1".parse::<GsnAddress>().unwrap().to_wire()), "04c0000201");
    let long: GsnAddress = "2001:db8::1".parse().unwrap();
    assert_eq!((long.to_wire()[0], GsnAddress::from_wire(&long.to_wire())), (0x50, Ok(long)));
    assert!(GsnAddress::from_wire(&long.to_wire()[..5]).is_err());
    let register: HlrId = "2468135".parse().unwrap();
    assert!(register.holds("246813579".parse().unwrap()) && !register.holds("246813679".parse().unwrap()));
    assert_eq!(HlrId::from_wire(&register.to_wire()), Ok(register));
}

#[test]
fn a_group_call_reference_ends_in_its_group() {
    let reference: GroupCallReference = "12345299".parse().unwrap();
    assert_eq!((reference.area(), reference.group()), (12345, 299));
    assert_eq!(
        [299, 5299, 99, 12345299, u32::MAX].map(|group| reference.is_of(group)),
        [true, true, false, true, false]
    );
    assert_eq!(GroupCallReference::new(299).unwrap().to_wire(), [0, 0, 0x25, 0x60]);
    assert_eq!(GroupCallReference::from_wire(&[0, 0, 0x25, 0x75]).unwrap().number(), 299);
    assert!("100000000".parse::<GroupCallReference>().is_err());
}

#[test]
fn fields_of_bits_show_their_parts() {
    assert!(LsaId::from_wire(&[0, 0, 3]).unwrap().is_universal() && "0x1000000".parse::<LsaId>().is_err());
    let names =
        [5, 6, 9, 143, 150, 151, 254].map(|number| Subsystem::new(number).unwrap().name().unwrap_or("none"));
    assert_eq!(names, ["none", "HLR", "EIR", "RNSAP", "GGSN", "none", "BSSAP"]);
    assert_eq!(
        Ctsmsi::from_wire(&[0x80, 0, 4]).map(|it| (it.kind(), it.number())),
        Ok(("assigned individual", 0x20_0001))
    );
    assert_eq!(Fpbi::new(0x2_0005).map(|it| (it.is_multi_cell(), it.training())), Ok((true, 5)));
}
