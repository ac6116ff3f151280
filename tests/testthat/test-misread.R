# Columns as read.csv() leaves them. Each remedy is taken from the message and run.

fit_column <- function(v, n = 40) {
  classo(y ~ v, data.frame(y = sin(seq_len(n)), v = rep_len(v, n)), rho = 1)
}

first_condition <- function(expr) {
  tryCatch(expr, warning = identity, error = identity)
}

# The first piece of code in the message that starts with `start`.
remedy_in <- function(condition, start) {
  pieces <- strsplit(conditionMessage(condition), "`", fixed = TRUE)[[1]]
  pieces[startsWith(pieces, start)][1]
}

# Reads `lines` again with the arguments that the message gives.
read_as_told <- function(lines, condition, start) {
  eval(str2lang(sprintf("read.csv(text = lines, %s)", remedy_in(condition, start))))
}

test_that("damaged numbers get their true cause, and a remedy that gives their values", {
  cases <- list(
    list(c("3,400", "1,200"), c(3400, 1200), "thousands", "error_input"),
    list(c("977", "1,054"), c(977, 1054), "thousands", "error_input"),
    list(c("1,5", "-2,25"), c(1.5, -2.25), "decimal commas", "error_input"),
    list(c("1.234,5", "2,5"), c(1234.5, 2.5), "thousands", "error_input"),
    list(c("1,234,567", "12"), c(1234567, 12), "thousands", "warning_data"),
    list(c("12,34,567.5", "12"), c(1234567.5, 12), "thousands", "warning_data"),
    list(c("1 200", "3\u00a0400,5", "1'000"), c(1200, 3400.5, 1000), "thousands", "warning_data"),
    list(paste(0:3, "mg"), 0:3, "units", "warning_data"),
    list(c("1,5kg", "2kg"), c(1.5, 2), "units", "warning_data"),
    list(c("$1,200.50", "-$30"), c(1200.5, -30), "units", "warning_data"),
    list(c("5%", "12.5%"), c(5, 12.5), "units", "warning_data"),
    list(c("20 kg/m2", "22.5 kg/m2"), c(20, 22.5), "units", "warning_data"),
    list(c("(12)", "7.5"), c(-12, 7.5), "signs", "warning_data"),
    list(c("\u22121.5", "2"), c(-1.5, 2), "signs", "warning_data"),
    list(c("1.5\u00a0", "2"), c(1.5, 2), "spaces", "warning_data"),
    list(c("1.5", "2.5"), c(1.5, 2.5), "quotes", "warning_data"),
    list(c("1970-01-05", "1970-02-01"), c(4, 31), "dates", "warning_data"),
    list(c("13/01/1970", "01/02/1970"), c(12, 31), "dates", "warning_data"),
    list(c("1/13/1970", "2/1/1970 10:30"), c(12, 31), "dates", "warning_data"),
    list(c("1970-01", "1970-02"), c(0, 31), "dates", "warning_data"),
    list(c("08:30", "12:00"), c(8.5, 12), "times", "warning_data")
  )
  for (case in cases) {
    found <- first_condition(fit_column(case[[1]]))
    expect_s3_class(found, paste0("conlasso_", case[[4]]))
    expect_match(conditionMessage(found), paste0("`v`.*", case[[3]]))
    mended <- eval(str2lang(remedy_in(found, "as.numeric")), list(v = case[[1]]))
    expect_equal(mended, case[[2]])
  }
})

test_that("what is ambiguous is called so, and what is not is not", {
  message_of <- function(v) conditionMessage(first_condition(fit_column(v)))
  expect_match(message_of(c("3,400", "1,200")), "If they mark decimals")
  expect_false(grepl("dec", message_of(c("977", "1,054"))))
  expect_match(message_of(c("01/02/2020", "03/04/2020")), "ambiguous")
  expect_match(message_of(c("5 mg", "1 g")), "different units")
  expect_match(message_of(c(1:9, "1O")), '"1O"')
  expect_match(message_of(c(1:7 / 2, rep("<0.5", 7))), "limits of detection")
  expect_match(message_of(format(as.Date("2020-01-01") + 1:40)), "dates")
})

test_that("missing values in words are listed in na.strings", {
  for (word in c("n/a", "N/A", "#N/A", ".", "-", "?", "missing", "NULL", " NA")) {
    for (others in list(c(1, 2), c("a", "b"))) {
      lines <- c("y,v", paste0(1:12, ",", c(others, word)))
      found <- first_condition(classo(y ~ v, read.csv(text = lines), rho = 1))
      expect_s3_class(found, "conlasso_warning_data")
      expect_equal(read_as_told(lines, found, "na.strings")$v, rep(c(others, NA), 4))
    }
  }
  expect_warning(fit_column(c("a", "b", "")), "empty cells", class = "conlasso_warning_data")
  expect_warning(fit_column(c(1:9, -999)), "-999", class = "conlasso_warning_data")
  expect_silent(fit_column(c(-5:9, -999)))
})

test_that("a column stays misread when the rows that spoilt it are left out", {
  data <- data.frame(y = c(1:6, NA), v = c(1, 2, 3, 1, 2, 3, "n/a"))
  expect_warning(classo(y ~ v, data, rho = 1), "n/a", class = "conlasso_warning_data")
})

test_that("labels that differ by case or spaces are merged by the remedy", {
  for (v in list(c("a", "b", "B"), c("a", "b", "b "), c("a", "b", "B "), c("a", "b", "b\u00a0"))) {
    found <- first_condition(fit_column(v))
    expect_s3_class(found, "conlasso_warning_data")
    expect_identical(eval(str2lang(remedy_in(found, "t"))), c("a", "b", "b"))
  }
  expect_warning(fit_column(c("{x}", "{X}", "b")), "{X}", fixed = TRUE)
  for (marked in c("b.", "**b**", "<i>b</i>")) {
    expect_warning(fit_column(c("a", "b", marked)), "punctuation", class = "conlasso_warning_data")
  }
  expect_warning(fit_column(c(rep(c("a", "b"), 9), "Total"), 19), "row of totals")
  x <- cbind(sin(1:12))
  answers <- rep(c("yes", "no", "Yes"), 4)
  expect_input_error(classo(x, answers, family = "binomial"), "only by case")
  expect_warning(classo(x, answers, family = "multinomial", rho = 1), "only by case")
  expect_warning(classo_cv(x, 1:12, foldid = answers, rho = 1), "`foldid`.*only by case")
})

test_that("ordinary categories and the user's own factors raise nothing", {
  ordinary <- list(
    c("A", "B"), c("T1", "T2"), c("18-24", "25-34", "65+"), c("none", "mild", "unknown"),
    c("1", "2", "3"), c(0:4, "5+"), c("1st", "2nd"), c("2WD", "4WD"), c("AA", "Aa", "aa"),
    c("+", "-"), c("EU", "NA"), c("Na", "K"), c("1990s", "2000s"), c("2019-20", "2020-21"),
    c("1 low", "2 high"), c("<18", "18-64", ">64"), c("Paris, FR", "Rome, IT"), c("01", "02"),
    c("0-10%", "10-20%"), c("1.2.3", "1.2.4"), c("1:10", "1:20"), c("caf\xe9", "th\xe9")
  )
  made <- list(c("a", "A", ""), c("1,5", "2,5"), paste(0:3, "mg"), c(1:12, "other"))
  for (v in c(ordinary, lapply(made, factor))) {
    expect_silent(fit_column(v))
  }
  data <- data.frame(y = 1:20, v = paste0(1:20, ",5"))
  expect_length(coef(classo(y ~ factor(v), data, rho = 1)), 20)
})

test_that("text that is not valid is still understood", {
  skip_if_not(l10n_info()[["UTF-8"]])
  expect_warning(fit_column(c("\xa35", "\xa36")), "units.*fileEncoding")
  expect_warning(fit_column(c("caf\xe9", "Caf\xe9", "b")), "only by case")
})

test_that("a response, weights, offsets and transformed columns are named too", {
  data <- data.frame(y = 1:6, a = c(1, 4, 2, 5, 3, 3), cost = paste0(1:6, ",400"))
  fits <- alist(
    classo(cost ~ a, data),
    classo(y ~ log(cost), data),
    classo(y ~ a, data, weights = cost),
    classo(y ~ a, data, offset = log(cost)),
    classo(y ~ a + offset(cost), data),
    classo(cbind(y, cost) ~ a, data, family = "binomial"),
    classo(data[-1], data$y),
    classo(as.matrix(data[-1]), data$y),
    classo_moments(data[-1], data$y)
  )
  for (fit in fits) {
    expect_error(eval(fit), "`cost`.*thousands", class = "conlasso_error_input")
  }
  expect_input_error(classo(data["a"], data$y, weights = data$cost), "thousands")
  expect_input_error(classo(cbind(as.character(1:6)), data$y), "storage.mode")
})

test_that("a file that was read with the wrong layout is read rightly as told", {
  table <- data.frame(y = c(1, 2, 4, 5), a = c(2, 3, 1, 5), b = c(3, 5, 1, 2))
  joined <- function(sep) apply(rbind(names(table), table), 1, paste, collapse = sep)
  files <- c(lapply(c(";", "\t", "|", " "), joined), list(c("My study,,", joined(","))))
  for (lines in files) {
    data <- read.csv(text = lines)
    for (fit in alist(classo(y ~ ., data), classo(data, seq_len(nrow(data))))) {
      found <- first_condition(eval(fit))
      expect_s3_class(found, "conlasso_error_input")
      expect_match(conditionMessage(found), names(data)[1], fixed = TRUE)
      expect_equal(read_as_told(lines, found, if (ncol(data) == 1) "sep" else "skip"), table)
    }
  }
  expect_input_error(classo(y ~ A, table), "Write `a`")
  expect_input_error(classo(b ~ a, read.csv2(text = joined(","))), 'sep = ","')
  expect_input_error(classo(b ~ a, read.csv(text = joined(","), header = FALSE)), "header = TRUE")
})

test_that("spaces that cannot be seen are spelt out, and the remedy merges their labels", {
  skip_if_not(l10n_info()[["UTF-8"]])
  labels <- c(
    "a\\u00a0b" = "a\u00a0b",
    "a\\u202fb" = "a\u202fb",
    "a\\tb" = "a\tb",
    "a\\nb" = "a\nb",
    "a \\u0020b" = "a  b",
    "a b\\u200b" = "a b\u200b",
    "\\ufeffa b" = "\ufeffa b"
  )
  for (k in seq_along(labels)) {
    v <- c("a b", "c", labels[[k]])
    condition <- first_condition(fit_column(v))
    expect_s3_class(condition, "conlasso_warning_data")
    expect_match(conditionMessage(condition), names(labels)[k], fixed = TRUE)
    expect_equal(eval(str2lang(remedy_in(condition, "trimws"))), c("a b", "c", "a b"))
  }
})

test_that("the remedy for cells that hold only spaces reads them as missing", {
  skip_if_not(l10n_info()[["UTF-8"]])
  for (blank in c("\u00a0", "  ")) {
    lines <- c("y,v", "1,a", "2,b", paste0("3,", blank))
    condition <- first_condition(fit_column(read.csv(text = lines)$v))
    expect_equal(read_as_told(lines, condition, "na.strings")$v, c("a", "b", NA))
  }
})
