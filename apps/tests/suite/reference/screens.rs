//! The page in a browser, and the live screen in a terminal.

use std::time::{Duration, Instant};

use crate::support::{Folder, PROGRAM, Run};

/// Clicks as a user would, and leaves what could then be seen in the title.
const VISITOR: &str = r##"<script>
const order = () => [...document.querySelectorAll("tr.cell")].map((row) => row.cells[1].textContent).join();
const click = (name) => [...document.querySelectorAll("#cells button")].find((it) => it.textContent === name).click();
const isOpen = () => document.body.innerText.includes("rxlev_access_min_dbm");
const seen = [order(), (click("BSIC"), order()), (click("BSIC"), order()), isOpen()];
document.querySelector("tr.cell").click();
document.title = [...seen, isOpen()].join(" ");
</script>"##;

#[test]
#[ignore = "needs Chromium"]
fn the_table_sorts_and_a_cell_opens() {
    let folder = Folder::new();
    folder.json("scan --demo --html page.html");
    folder.write("page.html", folder.read("page.html") + VISITOR);
    let flags =
        "--headless --disable-background-networking --proxy-server=127.0.0.1:1 --user-data-dir=profile";
    // Chromium will not start as root with its sandbox on.
    let is_root = Run::of(&mut folder.tool("id", "-u")).stdout.trim() == "0";
    let flags = format!("{flags}{}", if is_root { " --no-sandbox" } else { "" });
    let run = Run::of(&mut folder.tool("chromium", &format!("{flags} --dump-dom page.html")));
    run.succeeds().prints("<title>46,48,51,53,55 55,46,48,51,53 53,51,48,46,55 false true</title>");
}

struct Terminal(Folder);

impl Terminal {
    fn tmux(&self, arguments: &str) -> String {
        Run::of(&mut self.0.tool("tmux", &format!("-S socket {arguments}"))).succeeds().stdout
    }

    #[track_caller]
    fn shows(&self, words: &str) {
        let started = Instant::now();
        while !self.tmux("capture-pane -p").contains(words) {
            assert!(started.elapsed().as_secs() < 30, "{words:?} is not in {}", self.tmux("capture-pane -p"));
            std::thread::sleep(Duration::from_millis(100));
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.0.tool("tmux", "-S socket kill-server").output();
    }
}

#[test]
#[ignore = "needs tmux"]
fn the_live_screen_takes_keys_resizes_and_gives_the_terminal_back() {
    for quit in ["q", "C-c"] {
        let terminal = Terminal(Folder::new());
        let script = format!(
            "before=$(stty -g); '{PROGRAM}' camp --demo --watch && [ $before = \
             $(stty -g) ] && echo restored; sleep 60"
        );
        terminal.0.write("watch.sh", script);
        terminal.tmux("new-session -d -x 80 -y 24 sh watch.sh");
        terminal.shows("camped on ARFCN 51");
        terminal.tmux("send-keys c");
        terminal.shows("call allowed");
        terminal.tmux("resize-window -x 12 -y 4");
        terminal.shows("campon");
        terminal.tmux("resize-window -x 130 -y 40");
        terminal.shows(&"─".repeat(100));
        terminal.tmux("send-keys 3");
        terminal.shows("the user picked it  [GSM 02.11 3.2.2.2 B]");
        terminal.tmux(&format!("send-keys {quit}"));
        terminal.shows("restored");
        assert_eq!(terminal.tmux("display -p #{alternate_on}#{cursor_flag}").trim(), "01");
    }
}
