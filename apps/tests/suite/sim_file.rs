//! The SIM as a file.

use serde_json::json;

use crate::support::Folder;

const NETWORK: &str = r#"
seconds = 30
cell = [
    { name = "foe", plmn = "234-02", arfcn = 10, level_dbm = -60, reject = 11 },
    { name = "friend", plmn = "234-01", lac = 77, arfcn = 20, level_dbm = -80 },
]"#;
const SIM: &str =
    "# My card\nversion = 1\nimsi = \"246813579\"  # from the label\npreferred = [\"234-02\"]\n";

fn folder_with(sim: &str) -> Folder {
    let folder = Folder::new();
    folder.write("network.toml", NETWORK).write("sim.toml", sim);
    folder
}

#[test]
fn a_registration_is_written_back_with_the_comments_kept() {
    let folder = folder_with(SIM);
    folder.json("simulate network.toml --sim sim.toml");
    let saved = folder.read("sim.toml");
    assert!(saved.starts_with(SIM), "{saved}");
    assert!(
        ["forbidden = [\"234-02\"]", "registered = \"234-01\"", "lac = 77", "tmsi = "]
            .iter()
            .all(|line| saved.contains(line)),
        "{saved}"
    );
    let again = folder.json("simulate network.toml --sim sim.toml");
    assert!(again.iter().all(|event| event["cell"]["name"] != "foe"));
}

#[test]
fn a_receiver_leaves_the_file_alone() {
    let folder = folder_with(SIM);
    assert_eq!(folder.json("camp --demo --sim sim.toml").pop().unwrap()["registration"], "assumed");
    assert_eq!(folder.read("sim.toml"), SIM);
}

#[test]
fn a_cards_dump_can_be_pasted_in_and_is_kept_up_to_date() {
    let folder = folder_with(
        "ef_imsi = \"05 29 64 18 53 97 FF FF FF\"\nef_fplmn = \"32F430 FFFFFF \
         32F440 32F450\"\npreferred = [\"234-02\"]\n",
    );
    let summary = folder.json("simulate network.toml --sim sim.toml").pop().unwrap();
    assert_eq!(summary["sim"]["forbidden"], json!(["234-03", "234-02", "234-04", "234-05"]));
    assert!(folder.read("sim.toml").to_lowercase().replace(' ', "").contains("32f43032f42032f44032f450"));
}

#[test]
fn a_newer_version_is_refused_untouched() {
    let newer = SIM.replace("version = 1", "version = 2");
    let folder = folder_with(&newer);
    folder.run("simulate network.toml --sim sim.toml").exits(1).says("newer");
    assert_eq!(folder.read("sim.toml"), newer);
}

#[test]
fn mistakes_are_named_by_line_and_key() {
    folder_with(&SIM.replace("preferred", "prefered"))
        .run("simulate network.toml --sim sim.toml")
        .exits(1)
        .says("line 4")
        .says("preferred");
    folder_with(SIM)
        .write("a.toml", NETWORK.replace("lac = 77", "lac = 77777"))
        .run("simulate a.toml")
        .exits(1)
        .says("line 5")
        .says("lac");
}

#[test]
fn a_kill_at_any_moment_leaves_a_whole_file() {
    let folder = folder_with(SIM);
    folder.write(
        "busy.toml",
        "seconds = 2000000\ncell = \
         [{ name = \"A\", plmn = \"246-81\", arfcn = 1, level_dbm = -60, t3212_minutes = 6 }]",
    );
    for millis in (0..20).map(|round| 10 + 3 * round) {
        let mut child = folder
            .command("simulate busy.toml --sim sim.toml")
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(std::time::Duration::from_millis(millis));
        child.kill().and(child.wait()).unwrap();
        assert!(folder.read("sim.toml").starts_with(SIM));
        campon::SimFile::open(&folder.path("sim.toml")).unwrap();
    }
}

#[test]
fn comments_inside_a_list_stay_as_entries_come_and_go() {
    let list = "forbidden = [\n    '262-01',  # oldest\n    # '262-09',\n    '262-02',  # second\n    \
                '262-03', '262-07'  # last\n]\n";
    let folder = folder_with(&format!("{SIM}{list}"));
    folder.json("simulate network.toml --sim sim.toml");
    let saved = folder.read("sim.toml");
    assert!(
        ["# oldest", "# '262-09',", "# second", "# last"].iter().all(|comment| saved.contains(comment)),
        "{saved}"
    );
    let file = campon::SimFile::open(&folder.path("sim.toml")).unwrap();
    let forbidden: Vec<String> = file.sim().forbidden.iter().flatten().map(ToString::to_string).collect();
    assert_eq!(forbidden, ["262-02", "262-03", "262-07", "234-02"]);
}

#[test]
fn a_location_written_another_way_is_replaced_whole() {
    for keys in ["last_area = '234-01-5'\nupdate_status = 'updated'", "update_status = 'not-updated'"] {
        let folder = folder_with(&format!("{SIM}{keys}\n"));
        folder.json("simulate network.toml --sim sim.toml");
        let file = campon::SimFile::open(&folder.path("sim.toml")).unwrap();
        assert_eq!(file.sim().registered(), "234-01".parse().ok(), "{keys}");
    }
}

#[test]
fn an_edit_made_meanwhile_stays() {
    let folder = folder_with(SIM);
    let mut file = campon::SimFile::open(&folder.path("sim.toml")).unwrap();
    folder.write("sim.toml", format!("{SIM}access_classes = [3]  # mine\n"));
    let mut sim = file.sim().clone();
    sim.forbidden[0] = "234-02".parse().ok();
    file.save(&sim).unwrap();
    assert!(folder.read("sim.toml").ends_with("[3]  # mine\nforbidden = [\"234-02\"]\n"));
}

#[test]
fn a_sim_that_is_taken_out_keeps_what_it_learnt() {
    let folder = folder_with(SIM);
    folder.write("out.toml", format!("{NETWORK}\nat = [{{ seconds = 20, do = 'remove-sim' }}]"));
    folder.json("simulate out.toml --sim sim.toml");
    assert!(folder.read("sim.toml").contains("forbidden = [\"234-02\"]"));
}
