# Judges measurements against their targets, and lays them out.

kkt_limit <- 1e-8

or_na <- function(value) if (is.null(value)) NA else value

# The other's objective less ours, over ours, where they differ most. Positive: ours is lower.
# An exact fit has objective zero, so the divisor has a floor.
objective_gap <- function(ours, other) {
  is_aligned <- identical(other$rho, ours$rho)
  at <- if (is_aligned) seq_along(ours$rho) else match(other$rho, ours$rho)
  if (is.null(other$objective) || all(is.na(at))) {
    return(NA)
  }
  floor <- 1e-6 * ours$null_objective
  gaps <- (other$objective - ours$objective[at]) / pmax(ours$objective[at], floor)
  c(gaps[which.max(abs(gaps))], NA)[1]
}

# What conlasso itself must meet: a certified answer, within any limits on memory.
own_targets <- function(entry, result) {
  limits <- c(peak = or_na(entry$memory), rise = or_na(entry$rise), size = or_na(entry$size))
  limits <- limits[!is.na(limits)]
  within <- unlist(result[names(limits)]) < limits
  limit <- c(result$kkt_limit, kkt_limit)[1]
  list(
    text = c(sprintf("KKT at most %.0e", limit), sprintf("%s under %g MB", names(limits), limits)),
    met = c(isTRUE(result$kkt <= limit) && result$optimal, within)
  )
}

# NA if a peer's time says nothing: it gave no solution, or it was stopped too soon to tell.
meets <- function(target, ratio, result, ours) {
  if (isTRUE(ours$seconds < target$or_under)) {
    return(TRUE)
  }
  is_met <- ratio <= target$ratio
  if (isFALSE(is_met) && (isTRUE(result$is_bound) || isFALSE(result$solved))) NA else is_met
}

# One row of the table. `ours` is the result of the job's first entry, and NULL for that entry.
judge <- function(job, solver, entry, result, ours) {
  ratio <- or_na(ours$seconds) / or_na(result$seconds)
  own <- if (!is.null(result$kkt)) own_targets(entry, result)
  met <- c(own$met, if (!is.null(entry$target$ratio)) meets(entry$target, ratio, result, ours))
  if (!is.null(result$error)) met <- FALSE
  comparable <- !is.null(ours$objective) && is.null(entry$problem)
  data.frame(
    job = job, solver = solver, version = or_na(result$version),
    seconds = or_na(result$seconds), is_bound = isTRUE(result$is_bound),
    repeats = or_na(result$repeats), ratio = ratio,
    target = paste(c(entry$target$text, own$text), collapse = "; "),
    met = if (length(met) > 0) all(met) else NA,
    objective_gap = if (comparable) objective_gap(ours, result) else NA,
    violation = or_na(result$violation), kkt = or_na(c(result$kkt, result$unconstrained_kkt)),
    peak_mb = or_na(result$peak), rise_mb = or_na(result$rise), size_mb = or_na(result$size),
    note = gsub("\\s+", " ", c(result$error, result$skipped, result$note, "")[1])
  )
}

cells <- function(rows) {
  show <- function(format, values) ifelse(is.na(values), "", sprintf(format, values))
  factor <- prettyNum(signif(pmax(rows$ratio, 1 / rows$ratio), 3), big.mark = ",")
  ratio <- ifelse(rows$ratio < 1, paste(factor, "x faster"), paste(factor, "x slower"))
  cbind(
    Solver = rows$solver, Seconds = show(ifelse(rows$is_bound, "over %.3g", "%.3g"), rows$seconds),
    `conlasso is` = show(ifelse(rows$is_bound, "%s, or better", "%s"), ratio),
    Target = rows$target, Met = show("%s", ifelse(rows$met, "yes", "NO")),
    `Objective gap` = show("%.1e", rows$objective_gap), Violation = show("%.1e", rows$violation),
    KKT = show("%.1e", rows$kkt), `Peak MB` = show("%.0f", rows$peak_mb),
    `Rise MB` = show("%.0f", rows$rise_mb), `Result MB` = show("%.1f", rows$size_mb),
    Note = rows$note
  )
}

# A Markdown table, padded to be read as plain text too. Empty columns are left out.
markdown <- function(table) {
  table <- table[, colSums(table != "") > 0, drop = FALSE]
  padded <- apply(rbind(colnames(table), "", table), 2, format)
  padded[2, ] <- strrep("-", nchar(padded[1, ]))
  paste("|", apply(padded, 1, paste, collapse = " | "), "|")
}

machine <- function() {
  cpu <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  model <- sub(".*: ", "", grep("^model name", cpu, value = TRUE))
  sprintf(
    "%s, %d cores; %s; BLAS %s.",
    c(model, R.version$arch)[1], parallel::detectCores(), R.version.string,
    basename(extSoftVersion()[["BLAS"]])
  )
}

write_results <- function(rows, titles, folder) {
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  write.csv(rows, file.path(folder, "results.csv"), row.names = FALSE, na = "")
  job <- ifelse(duplicated(rows$job), "", titles[rows$job])
  writeLines(
    c(machine(), "", markdown(cbind(Job = job, cells(rows)))),
    file.path(folder, "results.md")
  )
}

# Rewrites what stands between the markers of `section` in the manual's page.
write_section <- function(section, lines, page = "docs/performance.md") {
  text <- readLines(page)
  ends <- match(sprintf("<!-- %s%s -->", c("", "end of "), section), text)
  writeLines(c(text[seq_len(ends[1])], lines, text[ends[2]:length(text)]), page)
}

# The manual has the measurements, without the targets and the peers that did not run. Only the
# `sections` whose jobs have all been run are written.
write_page <- function(rows, titles, sections) {
  done <- setdiff(sections, sections[!names(sections) %in% rows$job])
  rows <- rows[!is.na(rows$seconds), ]
  table <- cells(rows)
  table <- table[, !colnames(table) %in% c("Target", "Met", "Violation", "Result MB", "Note")]
  is_unsolved <- grepl("Almost|Infeasible|Max", rows$note)
  table[is_unsolved, "Solver"] <- sprintf("%s (%s)", rows$solver, rows$note)[is_unsolved]
  table <- cbind(Job = ifelse(duplicated(rows$job), "", titles[rows$job]), table)
  for (section in done) {
    lines <- markdown(table[sections[rows$job] == section, , drop = FALSE])
    write_section(section, c(machine(), "", gsub(" +", " ", gsub("-{3,}", "---", lines))))
  }
}
