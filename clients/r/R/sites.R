# Fitting to sites that are all on this machine.

# Gives a list of data frames and paths, in which each data frame has a name.
as_sites <- function(sites) {
  if (is.data.frame(sites) || !is.vector(sites) || length(sites) == 0) {
    stop_input(c(
      "`sites` must be a list with a data frame or a path for each site, as",
      "split(rows, rows$hospital) gives."
    ))
  }
  sites <- as.list(sites)
  given <- if (is.null(names(sites))) character(length(sites)) else names(sites)
  is_frame <- vapply(sites, is.data.frame, NA)
  names(sites) <- ifelse(
    given == "" & is_frame, paste0("site", seq_along(sites)), given
  )
  sites[!is_frame] <- lapply(sites[!is_frame], function(path) {
    existing_path(path, if (is_string(path)) quoted(path) else "a site")
  })
  sites
}

site_places <- function(sites) paste("site", quoted(names(sites)))

# In R, `.` holds the weights too, and columns that only a later site has.
expand_dot <- function(formula, frames) {
  if (!"." %in% all.vars(formula)) return(formula)
  columns <- unique(unlist(lapply(frames, names)))
  header <- list2DF(sapply(columns, function(column) NA, simplify = FALSE))
  stats::formula(stats::terms(formula, data = header))
}

# Gives each column's `kind`, its `levels` and its `cells` in each frame.
read_columns <- function(model, frames, all_here) {
  uses <- model_uses(model)
  if (!"site" %in% unlist(lapply(frames, names))) {
    uses <- uses[uses$column != "site", ]
  }
  uses <- split(uses, factor(uses$column, unique(uses$column)))
  uses <- lapply(uses, function(use) {
    if (all(use$part == "removed")) use else use[use$part != "removed", ]
  })
  removed <- vapply(uses, function(use) use$part[1] == "removed", NA)
  kinds <- lapply(names(uses)[!removed], common_kind,
    frames = frames, places = site_places(frames)
  )
  needed <- names(Filter(function(use) any(use$needed), uses))
  rows <- Map(candidate_rows, frames, names(frames),
    list(needed), list(model$columns$subset)
  )
  columns <- Map(read_column, uses[!removed], kinds,
    MoreArgs = list(frames = frames, rows = if (all_here) rows, model = model)
  )
  # A column that the formula takes out must exist, but its rows need not leave.
  blank <- list(cells = lapply(frames, function(frame) character(nrow(frame))))
  c(columns, lapply(uses[removed], function(use) blank))
}

read_column <- function(uses, kind, frames, rows, model) {
  values <- lapply(frames, `[[`, uses$column[1])
  only_groups <- uses$part == "cluster" & uses$within == "" |
    uses$part == "strata" & uses$within == "strata"
  warn_of_shared_groups(uses, values)
  if (all(only_groups)) {
    codes <- lapply(values, function(x) match(x, unique(x[!is.na(x)])))
    return(list(cells = lapply(codes, column_cells)))
  }
  loss <- model$settings$loss
  is_factor <- any(vapply(values, is.factor, NA))
  stated <- model$settings[["levels"]][[uses$column[1]]]
  levels <- if (kind == "truth") truth_levels(uses)
  if (kind == "label") {
    check_label_uses(uses, is_factor, loss)
    check_contrasts(uses, values)
    levels <- if (is.null(stated)) {
      label_levels(uses, values, rows, loss)
    } else {
      stated_levels(uses, values, rows, as.character(stated))
    }
  }
  check_counted(uses, is_factor, declared = !is.null(levels))
  list(
    kind = kind, levels = if (is.null(stated)) levels,
    cells = lapply(values, column_cells, levels)
  )
}

warn_of_shared_groups <- function(uses, values) {
  within_site <- uses$within == "" & uses$part == "cluster" |
    uses$within == "strata" & uses$column == "site"
  if (!any(within_site)) return(invisible())
  labels <- unlist(lapply(values, function(x) as.character(unique(x))))
  shared <- anyDuplicated(labels, incomparables = NA)
  if (shared == 0) return(invisible())
  warn(sprintf(paste(
    "column %s has %s at several sites. A group lies within one site, so cofit",
    "takes these for different groups, and R would not."
  ), quoted(uses$column[1]), quoted(labels[shared])))
}

write_site <- function(site, name, cells, folder, stem) {
  if (is.data.frame(site)) {
    return(write_table(cells, nrow(site), folder, stem, name))
  }
  if (name == "" || is_site_file(site)) return(site)
  keys <- toml_pairs(list(name = name, data = site))
  write_utf8(keys, folder, paste0(stem, ".toml"))
}

is_site_file <- function(path) endsWith(tolower(path), ".toml")

fit_sites <- function(model, sites, name, control) {
  sites <- as_sites(sites)
  is_frame <- vapply(sites, is.data.frame, NA)
  columns <- list()
  if (any(is_frame)) {
    model$formula <- expand_dot(model$formula, sites[is_frame])
    columns <- read_columns(model, sites[is_frame], all(is_frame))
    found <- Filter(length, lapply(columns, `[[`, "levels"))
    model$settings[["levels"]] <- c(model$settings[["levels"]], found)
  }
  stems <- paste0("cofit-site", seq_along(sites))
  places <- c(study_place, stats::setNames(site_places(sites), stems))
  lines <- with_private_folder(function(folder) {
    files <- vapply(seq_along(sites), function(k) {
      frame <- sum(is_frame[seq_len(k)])
      cells <- if (is_frame[k]) lapply(columns, function(x) x$cells[[frame]])
      write_site(sites[[k]], names(sites)[k], cells, folder, stems[k])
    }, "")
    study <- write_study(model, name, control, folder)
    run_program(c("fit", study, files, "--json"), folder, places)
  })
  fit <- new_fit(lines, model$formula)
  fit$kinds <- unlist(lapply(columns, `[[`, "kind"))
  check_members(fit$result$members, names(sites))
  if (all(is_frame)) warn_of_bases(fit$result, model, sites)
  fit
}

check_members <- function(members, names) {
  wrong <- which(names != "" & names != members)[1]
  if (is.na(wrong)) return(invisible())
  stop_input(
    "the site file given as %s is that of %s. Correct either name.",
    quoted(names[wrong]), quoted(members[wrong])
  )
}

warn_of_bases <- function(result, model, frames) {
  if (length(result$settings$model[["bases"]]) == 0) return(invisible())
  all_used <- result[["rows"]] == sum(vapply(frames, nrow, 0))
  if (all_used || !is.null(model$columns$frequencies)) return(invisible())
  warn(paste(
    "poly() and scale() take their constants from the rows used. R also counts",
    "the rows that it drops, so its coefficients would differ."
  ))
}
