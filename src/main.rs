//! The `shouldlog` binary.

fn main() -> std::process::ExitCode {
    shouldlog::run()
}
