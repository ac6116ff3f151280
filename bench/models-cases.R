# The data on which default calls are judged. A case has a `group`, and `draw(seed)`, which gives
# the arguments of `ours`, the `peers` as functions that return predictions, the `new` rows, and the
# `loss` of predictions there. A simulation also has the `truth`.
#
# The defaults of conlasso() were chosen on `tuning` alone, and are scored on `scoring`.

data_set <- function(name, package) {
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  found
}

table_of <- function(name, package, columns = TRUE) {
  as.data.frame(data_set(name, package)[[name]])[columns]
}

logged <- function(data, name) replace(data, name, log(data[name]))

training_rows <- function(n, seed) {
  set.seed(seed)
  sample(n, 0.7 * n)
}

# The mean deviance of a linear predictor, or for survival minus the partial log likelihood.
loss_of <- function(y, family) {
  if (family == "cox") {
    return(function(eta) -survival::coxph(y ~ offset(as.vector(eta)))$loglik)
  }
  law <- get(family)()
  y <- as.numeric(y) - is.factor(y)
  function(eta) mean(law$dev.resids(y, law$linkinv(as.vector(eta)), 1))
}

# A number with ten or more values is a curve, with any of these `shapes`. A factor with three or
# more levels is fused.
additive_terms <- function(data, shapes) {
  counts <- vapply(data, function(column) length(unique(column)), 0)
  is_curve <- vapply(data, is.numeric, NA) & counts >= 10
  is_fused <- vapply(data, is.factor, NA) & counts >= 3
  ours <- theirs <- names(data)
  shape <- ifelse(ours %in% names(shapes), sprintf(', shape = "%s"', shapes[ours]), "")
  ours[is_curve] <- sprintf("term_trend(%s%s)", ours, shape)[is_curve]
  ours[is_fused] <- sprintf("term_fused(%s)", ours[is_fused])
  theirs[is_curve] <- sprintf("s(%s, k = %d)", theirs, pmin(10, counts %/% 2))[is_curve]
  list(ours = ours, theirs = theirs, fused = names(data)[is_fused])
}

# `response` is a column, or a time and an event. `data` is read only when the case is drawn.
additive <- function(data, response, family = "gaussian", shapes = character()) {
  draw <- function(seed) {
    data <- droplevels(stats::na.omit(data))
    terms <- additive_terms(data[setdiff(names(data), response)], shapes)
    rows <- training_rows(nrow(data), seed)
    train <- droplevels(data[rows, ])
    test <- data[-rows, ]
    for (name in terms$fused) {
      test <- test[test[[name]] %in% train[[name]], ]
    }
    wrapper <- if (family == "cox") "survival::Surv(%s)" else "%s"
    left <- str2lang(sprintf(wrapper, toString(response)))
    by_gam <- function() {
      law <- if (family == "cox") mgcv::cox.ph() else family
      events <- if (family == "cox") train[[response[2]]]
      formula <- stats::reformulate(terms$theirs, response[1])
      fit <- do.call(mgcv::gam, list(formula, law, train, weights = events, method = "REML"))
      stats::predict(fit, test)
    }
    columns <- function(rows) {
      linear <- stats::reformulate(setdiff(names(data), response))
      stats::model.matrix(linear, droplevels(rbind(train, test)))[rows, -1, drop = FALSE]
    }
    fitted <- seq_len(nrow(train))
    others <- linear_peers(columns(fitted), eval(left, train), columns(-fitted), family)
    list(
      ours = list(stats::reformulate(terms$ours, left), train, family = family),
      peers = c(mgcv = by_gam, others),
      new = test,
      loss = loss_of(eval(left, test), family)
    )
  }
  group <- if (family == "cox") "survival" else if (length(shapes) > 0) "shapes" else "additive"
  list(group = group, draw = draw)
}

# Each peer's default call, at its best lambda. Its coefficients go with its predictions.
linear_peers <- function(x, y, new, family) {
  with_beta <- function(beta) {
    beta <- as.vector(beta)
    slopes <- utils::tail(beta, ncol(x))
    structure(drop(new %*% slopes) + if (family == "cox") 0 else beta[1], beta = slopes)
  }
  list(
    glmnet = function() {
      with_beta(stats::coef(glmnet::cv.glmnet(x, y, family = family), "lambda.min"))
    },
    ncvreg = function() {
      if (family == "cox") {
        return(with_beta(stats::coef(ncvreg::cv.ncvsurv(x, y))))
      }
      with_beta(stats::coef(ncvreg::cv.ncvreg(x, y, family = family)))
    }
  )
}

columns <- function(x, y, family = "gaussian") {
  draw <- function(seed) {
    x <- as.matrix(x)
    rows <- training_rows(nrow(x), seed)
    list(
      ours = list(x[rows, ], y[rows], family = family),
      peers = linear_peers(x[rows, ], y[rows], x[-rows, ], family),
      new = x[-rows, ],
      loss = loss_of(y[-rows], family)
    )
  }
  list(group = "columns", draw = draw)
}

# The peers get centred log ratios.
composition <- function(counts, y, family = "gaussian") {
  draw <- function(seed) {
    data <- data.frame(y = y)
    data$counts <- as.matrix(counts)
    ratios <- log(data$counts + 0.5) - rowMeans(log(data$counts + 0.5))
    rows <- training_rows(nrow(data), seed)
    list(
      ours = list(y ~ term_log_contrast(counts), data[rows, ], family = family),
      peers = linear_peers(ratios[rows, ], y[rows], ratios[-rows, ], family),
      new = data[-rows, ],
      loss = loss_of(y[-rows], family)
    )
  }
  list(group = "compositions", draw = draw)
}

# Draw `seed` forecasts the year that is so many from the end. The loss is the root mean square.
forecast <- function(series) {
  draw <- function(seed) {
    period <- stats::frequency(series)
    data <- data.frame(y = as.vector(series), t = seq_along(series))
    data$season <- factor(stats::cycle(series))
    end <- nrow(data) - seed * period
    train <- data[seq_len(end), ]
    test <- data[end + seq_len(period), ]
    set.seed(seed)
    by_gam <- function() {
      stats::predict(mgcv::gam(y ~ s(t) + season, data = train, method = "REML"), test)
    }
    list(
      ours = list(y ~ term_trend(t) + season, train),
      peers = list(mgcv = by_gam),
      new = test,
      loss = function(eta) sqrt(mean((test$y - eta)^2))
    )
  }
  list(group = "forecasts", draw = draw)
}

# Log proportions whose neighbours have this `correlation`, and of which the first five dominate, as
# in Lin, Shi, Feng and Li (2014). The `effects` sum to zero. The loss is the squared error of the
# coefficients, and the oracle is the constrained least-squares fit to the true taxa.
simulation <- function(n, p, effects, correlation = 0.5, noise = 0.5) {
  draw <- function(seed) {
    set.seed(seed)
    logs <- matrix(stats::rnorm(n * p), n)
    for (j in 2:p) {
      logs[, j] <- correlation * logs[, j - 1] + sqrt(1 - correlation^2) * logs[, j]
    }
    logs[, 1:5] <- logs[, 1:5] + log(p / 2)
    x <- logs - log(rowSums(exp(logs)))
    truth <- c(effects, numeric(p - length(effects)))
    y <- drop(x %*% truth) + stats::rnorm(n, sd = noise)
    oracle <- function() {
      on <- truth != 0
      fit <- conlasso::classo(x[, on], y, A = rep(1, sum(on)), intercept = TRUE, rho = 0)
      structure(0, beta = replace(truth, on, stats::coef(fit)[-1]))
    }
    list(
      ours = list(x, y, constraints = conlasso::con_sum(0)),
      peers = c(oracle = oracle, linear_peers(x, y, x, "gaussian")),
      new = x,
      truth = truth,
      loss = function(eta) sum((attr(eta, "beta") - truth)^2)
    )
  }
  list(group = "simulations", draw = draw)
}

series_of <- function(name, column = NULL) {
  series <- data_set(name, "AER")[[name]]
  if (is.null(column)) series else series[, column]
}

gut <- function() conlasso::mouse_gut[conlasso::mouse_taxa$genus]

tuning <- list(
  prestige = additive(table_of("Prestige", "carData", -5), "prestige"),
  salaries = additive(logged(table_of("Salaries", "carData"), "salary"), "salary"),
  schools = additive(table_of("CASchools", "AER", c(3, 5, 7:13)), "read"),
  teaching = additive(table_of("TeachingRatings", "AER", c(1:9, 11)), "eval"),
  concrete = additive(table_of("concrete", "modeldata"), "compressive_strength"),
  sacramento = additive(logged(table_of("Sacramento", "modeldata", -2), "price"), "price"),
  cpus = additive(logged(table_of("cpus", "MASS", 2:8), "perf"), "perf"),
  mroz = additive(table_of("Mroz", "carData", -7), "lfp", "binomial"),
  swiss_labour = additive(table_of("SwissLabor", "AER"), "participation", "binomial"),
  articles = additive(table_of("PhDPublications", "AER"), "articles", "poisson"),
  quakes = additive(datasets::quakes, "stations", "poisson"),
  stopping = additive(datasets::cars, "dist", shapes = c(speed = "increasing")),
  incomes = additive(
    table_of("CASchools", "AER", c(8, 11, 12, 14)), "math",
    shapes = c(lunch = "decreasing", income = "increasing", english = "decreasing")
  ),
  liver = additive(
    transform(survival::pbc, status = status == 2)[c(2, 3, 5, 10, 11, 13, 19)],
    c("time", "status"), "cox"
  ),
  breast = additive(survival::gbsg[2:11], c("rfstime", "status"), "cox"),
  brain = columns(data_set("BloodBrain", "caret")$bbbDescr, data_set("BloodBrain", "caret")$logBBB),
  fat = columns(data_set("tecator", "caret")$absorp, data_set("tecator", "caret")$endpoints[, 2]),
  mdrr = columns(
    data_set("mdrr", "caret")$mdrrDescr, data_set("mdrr", "caret")$mdrrClass, "binomial"
  ),
  crime = columns(MASS::UScrime[-16], log(MASS::UScrime$y)),
  mileage = columns(datasets::mtcars[-1], datasets::mtcars$mpg),
  mites = composition(table_of("mite", "vegan"), table_of("mite.env", "vegan")$WatrCont),
  trees = composition(table_of("BCI", "vegan"), table_of("BCI.env", "vegan")$UTM.EW),
  diet = composition(gut(), factor(conlasso::mouse_gut$diet), "binomial"),
  nondurables = forecast(log(series_of("UKNonDurables"))),
  sales = forecast(log(series_of("DutchSales"))),
  production = forecast(log(series_of("USProdIndex", "unadjusted"))),
  unemployment = forecast(series_of("GermanUnemployment", "unadjusted")),
  four_taxa = simulation(80, 300, c(0, 1.5, 0, -1, 0, 0, 0, 0, 0.7, 0, -1.2), correlation = 0.2),
  ten_taxa = simulation(150, 600, rep(c(0.6, 0, 0, -0.6, 0), 5), correlation = 0.6, noise = 0.7)
)

taxa <- c(1, -0.8, 0.6, 0, 0, -1.5, -0.5, 1.2)
ames <- c(
  "Sale_Price", "Gr_Liv_Area", "Lot_Area", "Year_Built", "Total_Bsmt_SF", "Garage_Cars",
  "Neighborhood", "Bldg_Type", "Central_Air", "Overall_Cond"
)
visits <- c(
  "visits", "health", "chronic", "age", "school", "income", "region", "insurance", "gender"
)
soil <- function() readRDS(file.path(Sys.getenv("CONLASSO_DATA_DIR"), "soil.rds"))

scoring <- list(
  ozone = additive(datasets::airquality, "Ozone"),
  boston = additive(MASS::Boston, "medv"),
  wages = additive(logged(table_of("CPS1985", "AER", -4), "wage"), "wage"),
  houses = additive(logged(table_of("HousePrices", "AER"), "price"), "price"),
  ames = additive(logged(table_of("ames", "modeldata", ames), "Sale_Price"), "Sale_Price"),
  visits = additive(table_of("NMES1988", "AER", visits), "visits", "poisson"),
  pima = additive(rbind(MASS::Pima.tr, MASS::Pima.te), "type", "binomial"),
  mortality = additive(
    table_of("UN", "carData", c(3, 4, 6, 7)), "infantMortality",
    shapes = c(fertility = "increasing", ppgdp = "decreasing", pctUrban = "decreasing")
  ),
  biomass = additive(
    table_of("biomass", "modeldata", 3:8), "HHV",
    shapes = c(carbon = "increasing")
  ),
  rotterdam = additive(survival::rotterdam[c(3:10, 14, 15)], c("dtime", "death"), "cox"),
  lung = additive(
    transform(survival::lung, status = status - 1)[c(2:6, 10)], c("time", "status"), "cox"
  ),
  cox2 = columns(data_set("cox2", "caret")$cox2Descr, log(data_set("cox2", "caret")$cox2IC50)),
  dhfr = columns(table_of("dhfr", "caret", -1), table_of("dhfr", "caret")$Y, "binomial"),
  biopsy = columns(MASS::biopsy[c(2:6, 8:10)], MASS::biopsy$class, "binomial"),
  soil = composition(soil()$counts, soil()$ph),
  lichens = composition(10 * table_of("varespec", "vegan"), table_of("varechem", "vegan")$Al),
  road_deaths = forecast(datasets::UKDriverDeaths),
  passengers = forecast(log(datasets::AirPassengers)),
  co2 = forecast(datasets::co2),
  temperature = forecast(datasets::nottem),
  accidents = forecast(datasets::USAccDeaths),
  lung_deaths = forecast(datasets::ldeaths),
  gas = forecast(log(datasets::UKgas)),
  earnings = forecast(log(datasets::JohnsonJohnson)),
  taxa_200 = simulation(100, 200, taxa),
  taxa_1000 = simulation(100, 1000, taxa)
)
