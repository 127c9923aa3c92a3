fn main() -> std::process::ExitCode {
    pfail::cli::main()
}
