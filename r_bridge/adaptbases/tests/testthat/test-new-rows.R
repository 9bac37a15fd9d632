# A row is encoded the same way in any company. These tests stop at the table that Python would be given.

learn <- function(formula, data = survey, family = gaussian, na_values = NULL, ...) {
  skip_without_python()
  call <- match.call()
  coords <- c("x", "y")
  na.action <- na.omit
  learn_design(read_recipe(call, environment(), NULL, environment()))
}
numbers <- function(table) unname(as.matrix(table))
covariates <- function(learned) numbers(learned$table[learned$design$predictors$main$columns])
data_warning <- function(code, message) expect_warning(code, message, class = "adaptbases_data_warning")

test_that("what a call learns is frozen at any depth", {
  standard <- function(values, by = 1) {
    (values - mean(values)) / sd(values) / by
  }
  rights <- expression(
    I(scale(depth)^2), base::scale(depth, FALSE), scale(log(depth))[, 1], I(depth - mean(depth)), I(depth / max(depth)),
    poly(depth, 3)[, 2:3], poly(scale(depth), 2), I(splines::ns(depth, 3) * 2), splines::bs(depth - min(depth), 4),
    cut(depth, 3), as.numeric(cut(depth, 4)), cut(depth, quantile(depth), include.lowest = TRUE), ecdf(depth)(depth),
    I(depth > median(depth)), as.numeric(gear), as.integer(factor(hooks)), relevel(factor(hooks), "12"),
    factor(hooks > 9, labels = c("few", "many")), standard(depth), standard(log(depth), 2):gear, I(gear == "net"),
    depth + offset(log(hooks / mean(hooks))), ifelse(depth > mean(depth[gear == "net"]), 1, 0),
    poly(depth, hooks, degree = 2), c(1, 5, 6, 9)[gear], as.vector(scale(depth)), sapply(depth, function(d) d^2),
    I(depth - mean(survey$depth)), I(depth / length(depth))
  )
  for (right in rights) {
    formula <- eval(call("~", quote(catch), right))
    learned <- learn(formula)
    expect_equal(covariates(learned), unname(model.matrix(lm(formula, survey))[, -1, drop = FALSE]), info = right)
    design <- unserialize(serialize(learned$design, NULL))
    for (rows in list(7, which(survey$depth > 80 & survey$gear == "pot"))) {
      new <- encode_new(design, droplevels(survey[rows, ]))
      expect_equal(numbers(new), numbers(learned$table[rows, names(new)]), info = right)
    }
  }
})

test_that("the offset argument and the response are frozen, from the rows that R learned from", {
  learned <- learn(I(catch - mean(catch)) ~ I(scale(depth)^2), with_gap, offset = hooks / max(hooks), subset = x > 1)
  rows <- row.names(learned$table)[1:2]
  expect_equal(numbers(encode_new(learned$design, survey[rows, ], response = TRUE)), numbers(learned$table[rows, ]))
})

test_that("what cannot be frozen predicts the fitted rows only", {
  two_lines <- function(values) {
    top <- max(values)
    values / top
  }
  for (right in expression(rank(depth), cumsum(depth), ave(depth, gear), two_lines(depth), c(0, diff(depth)))) {
    design <- learn(eval(call("~", quote(catch), right)))$design
    expect_named(design$unfrozen, deparse1(right))
    expect_refusal(encode_new(design, survey[1:9, ]), "depends on the other rows")
    expect_equal(nrow(encode_new(design, survey)), 300)
  }
  data_warning(fit_without_field(catch ~ rank(depth), survey), "'rank\\(depth\\)'.*cannot predict")
  expect_refusal(encode_new(learn(catch ~ as.numeric(gear))$design, transform(survey, gear = "trawl")), "new levels")
})

test_that("times keep their units", {
  dated <- transform(survey, day = as.Date("2020-04-01") + hooks, soak = as.difftime(depth, units = "hours"))
  timed <- transform(dated, day = as.POSIXct(format(day)))
  expect_refusal(encode_new(learn(catch ~ day, dated)$design, timed), "'day' was fitted as Date but is POSIXct")
  expect_refusal(encode_new(learn(catch ~ as.numeric(day), timed)$design, dated), "as.POSIXct")
  units(timed$soak) <- "mins"
  learned <- learn(catch ~ as.numeric(format(day, "%j")) + as.numeric(soak), dated)
  expect_equal(numbers(encode_new(learned$design, timed, response = TRUE)), numbers(learned$table))
})

test_that("dates as text are warned of, unless the formula asks for levels", {
  dated <- transform(survey, day = format(as.Date("2020-04-01") + hooks, "%d/%m/%Y"))
  data_warning(learn(catch ~ day, dated), "'day' holds dates.*factor\\(day\\)")
  expect_silent(learn(catch ~ factor(day), dated))
})

test_that("a rounded share is read as the one count that fits it", {
  counts <- function(share, data = survey) {
    learn(share ~ 1, cbind(data, share), binomial, weights = hooks)$table[[3]]
  }
  exact <- survey$sick / survey$hooks
  for (share in list(exact, round(exact, 2), round(exact, 3), round(100 * exact, 1) / 100, signif(exact, 2))) {
    expect_equal(counts(share), survey$sick)
  }
  expect_refusal(counts(replace(round(exact, 3), 4, 0.012)), "No whole count gives.*'share' in rows 'site4'")
  expect_refusal(counts(round(exact, 2), transform(survey, hooks = 333)), "More than one count")
})

nested <- transform(survey, site = paste0(gear, hooks %% 2), shift = ifelse(gear == "net" | x > 2, "day", "night"))

test_that("redundant columns of factors are left out, as in glm", {
  for (formula in c(catch ~ gear / site, catch ~ gear:site, catch ~ 0 + gear / site / depth, catch ~ gear * shift)) {
    learned <- suppressWarnings(learn(formula, nested), classes = "adaptbases_data_warning")
    expect_equal(learned$design$predictors$main$coefficients, names(na.omit(coef(lm(formula, nested)))))
    expect_equal(numbers(encode_new(learned$design, nested, response = TRUE)), numbers(learned$table))
  }
  data_warning(learn(catch ~ gear + site, nested), "cannot estimate 'site")
  expect_silent(learned <- learn(catch ~ gear / site, nested))
  data_warning(encode_new(learned$design, transform(nested[3, ], gear = "pot", site = "net1")), "'site3' is not in")
  expect_null(learn(catch ~ hooks + factor(hooks))$design$predictors$main$aliases)
})

coded <- survey
coded$depth[c(5, 9)] <- -9999

test_that("no-data codes are named by the user's column and rows, and can be declared", {
  said <- "'depth' has -9999 in 2 rows \\('site5', 'site9'\\).*na_values = list\\('depth' = c\\(-9999\\)\\)"
  data_warning(learn(catch ~ poly(depth, 2), coded), said)
  expect_silent(learn(catch ~ poly(depth, 2), coded, subset = depth > 0))
  data_warning(encode_new(learn(catch ~ scale(depth))$design, coded[5, ]), "'depth' has -9999 in row 'site5'")
  clean <- covariates(learn(catch ~ scale(depth), survey[-c(5, 9), ]))
  for (codes in list(-9999, c(-1, -9999), c(depth = -9999), list(depth = c(-9999, -99)))) {
    expect_silent(learned <- learn(catch ~ scale(depth), coded, na_values = codes))
    expect_equal(covariates(learned), clean)
  }
  expect_equal(row.names(encode_new(learned$design, coded[4:6, ], omit = TRUE)), c("site4", "site6"))
  worded <- transform(survey, depth = replace(depth, c(5, 9), "ND"))
  expect_equal(covariates(learn(catch ~ scale(depth), worded, na_values = "ND")), clean)
  expect_refusal(learn(catch ~ depth, na_values = list(dept = 1)), "no column 'dept'")
})

test_that("a fit warns once of each fault, in the user's names", {
  rows <- transform(coded, east = lon, north = lat)
  rows[3, c("east", "north")] <- 0
  rows$north[8] <- -rows$north[8]
  said <- capture_warnings(briefly(adaptbases(
    catch ~ depth * gear, rows, c("east", "north"), poisson,
    crs = 4326, regions = 0, levels = 1, draws = 5, tune = 5, chains = 1, cores = 1
  )))
  expect_length(grep("-9999", said), 1)
  expect_match(said, "'east', 'north'.*\\(0, 0\\) in row 'site3'", all = FALSE)
  expect_match(said, "'site8'.*minus sign in 'north'", all = FALSE)
})

test_that("a grid suits frozen terms and nested factors", {
  fit <- fit_without_field(catch ~ gear / site + I(scale(depth)^2) + cut(depth, 2), nested, family = poisson)
  for (gear in c("net", "line", "pot")) {
    expect_silent(grid <- ab_grid(fit, 5, at = list(gear = gear)))
    expect_match(grid$site, gear)
  }
  deep <- nested$depth > 70
  expect_equal(predict(fit, nested[deep, ]), predict(fit)[deep])
})

test_that("totals, maps and files say what the grid holds", {
  grid <- ab_grid(counts, 8, at = list(depth = 40, gear = "pot"))
  held <- paste0("depth = 40, hooks = ", grid$hooks[1], ", gear = pot")
  total <- function(cells) suppressMessages(ab_total(counts, cells, area = "cell_area"))
  for (cells in list(grid, transform(grid, zone = 1))) {
    data_warning(found <- total(cells), "'hooks' at its median.*at = list\\(hooks = 1\\)")
    expect_equal(attr(found, "held"), held)
  }
  expect_silent(total(ab_grid(counts, 8, at = list(hooks = grid$hooks[1]))))
  expect_silent(total(transform(grid, hooks = 1)))
  expect_message(ab_total(counts, transform(grid, hooks = 1)), "Held at depth = 40, hooks = 1, gear = pot")

  grDevices::pdf(page <- tempfile(), compress = FALSE, useKerning = FALSE)
  plot(counts, newdata = grid)
  grDevices::dev.off()
  expect_match(readLines(page, warn = FALSE), paste("Held at", held), all = FALSE, useBytes = TRUE)

  path <- ab_export(counts, tempfile(fileext = ".tif"), grid)
  expect_length(grepRaw(held, readBin(path, "raw", file.size(path)), fixed = TRUE), 1)
})
