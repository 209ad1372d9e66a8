# A standing federation of real processes, which meet at a relay on loopback.

party_lines <- function(table, name, named = TRUE) {
  c(
    table, if (named) sprintf("name = '%s'", name),
    sprintf("certificate = '%s.crt'", name)
  )
}

federation_lines <- function(members, port) {
  c(
    "name = 'trial'", "[data]", "levels.arm = ['placebo', 'low', 'high']",
    "derive.decades = 'age / 10'",
    party_lines("[relay]", "relay", named = FALSE),
    sprintf("address = '127.0.0.1:%d'", port),
    party_lines("[coordinator]", "coordinator", named = FALSE),
    party_lines("[[analyst]]", "ana"),
    unlist(lapply(members, party_lines, table = "[[member]]"))
  )
}

start_party <- function(folder, ...) {
  processx::process$new(find_program(), c(...),
    wd = folder, stdout = "|", stderr = "2>&1", supervise = TRUE,
    env = c("current", COFIT_LOG = "info")
  )
}

# Gives FALSE if the process ends, or is silent for too long, before it says so.
says <- function(process, words) {
  while (process$is_incomplete_output() &&
    process$poll_io(30000)[["output"]] == "ready") {
    if (any(grepl(words, process$read_output_lines()))) return(TRUE)
  }
  FALSE
}

# Nobody dials a port before our own relay has it.
start_relay <- function(folder, members) {
  for (port in 20000 + (Sys.getpid() + 1:20 * 97) %% 10000) {
    lines <- federation_lines(members, port)
    writeLines(lines, file.path(folder, "federation.toml"))
    relay <- start_party(folder, "relay", "federation.toml")
    if (says(relay, "listening")) return(relay)
    relay$kill()
  }
  stop("the relay did not start")
}

# Calls `work` with the path of the federation file.
with_federation <- function(sites, offered, work) {
  with_private_folder(function(folder) {
    for (party in c("relay", "coordinator", "ana", names(sites))) {
      processx::run(find_program(), c("keygen", party), wd = folder)
    }
    parties <- list(start_relay(folder, names(sites)))
    on.exit(for (party in parties) party$kill())
    serve <- function(command, out, ...) {
      start_party(folder, command, "federation.toml", ..., "--serve",
        "--out", out
      )
    }
    parties$coordinator <- serve("coordinator", "coordinator")
    for (name in names(sites)) {
      table <- paste0(name, ".csv")
      write.csv(sites[[name]], file.path(folder, table), row.names = FALSE)
      policy <- list(approve = "plain", columns = offered)
      keys <- toml_pairs(list(data = table, policy = policy))
      file <- write_utf8(keys, folder, paste0(name, ".toml"))
      parties[[name]] <- serve("agent", name, file, "--console", "off")
    }
    for (name in names(sites)) stopifnot(says(parties[[name]], "is serving"))
    work(file.path(folder, "federation.toml"))
  })
}
