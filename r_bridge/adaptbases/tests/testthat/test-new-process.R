test_that("a new process predicts the same from saveRDS, runs four chains on two cores, and leaves no worker", {
  # The new process knows neither this constant nor this function, and has not attached splines.
  fit <- local({
    shelf <- 40
    ns <- splines::ns
    ballast <- runif(1e6)
    briefly(adaptbases(catch ~ ns(depth, 2) + I(depth > shelf), survey, c("x", "y"), poisson,
      draws = 30, tune = 30, chains = 2, cores = 1, seed = 1
    ))
  })
  files <- replicate(3, tempfile())
  saveRDS(fit, files[1])
  saveRDS(survey, files[2])
  expect_lt(file.size(files[1]), 4e6)
  run_rscript(
    paste("files <-", deparse1(files)),
    "survey <- readRDS(files[2])",
    "predicted <- predict(readRDS(files[1]), survey, interval = 'credible')",
    "before <- proc.time()[['user.child']]",
    "fit <- adaptbases(catch ~ splines::ns(depth, 2) + I(depth > 40), survey, c('x', 'y'), poisson,",
    "  draws = 30, tune = 30, chains = 4, cores = 2, seed = 1, progressbar = TRUE)",
    "worked <- proc.time()[['user.child']] - before",
    "left <- vapply(ps::ps_children(recursive = TRUE), function(child) toString(ps::ps_cmdline(child)), '')",
    "saveRDS(list(predicted = predicted, draws = as.array(fit), worked = worked, left = left), files[3])"
  )
  found <- readRDS(files[3])
  expect_identical(found$predicted, predict(fit, survey, interval = "credible"))
  expect_equal(dim(found$draws), c(30, 4, 4))
  expect_equal(c(found$draws[, 1:2, ]), c(as.array(fit)))
  # Where workers are spawned, Python keeps one helper of its own until R exits.
  expect_length(grep("resource_tracker|forkserver", found$left, invert = TRUE), 0)
  if (Sys.info()[["sysname"]] == "Linux") expect_gt(found$worked, 0)
})

test_that("the package's own environment comes before a project's, but after one that the user names", {
  skip_without_python()
  skip_on_os("windows")
  python <- reticulate::py_config()$python
  skip_if_not(file.exists(file.path(dirname(dirname(python)), "pyvenv.cfg")), "Python is in no virtual environment")
  dir.create(project <- tempfile())
  system2(python, c("-m", "venv", "--without-pip", shQuote(file.path(project, ".venv"))))
  available <- function(...) {
    utils::tail(n = 1, run_rscript(
      "Sys.unsetenv(c('RETICULATE_PYTHON', 'VIRTUAL_ENV', 'PYTHONPATH', 'R_SESSION_INITIALIZED'))",
      "Sys.setenv(R_USER_DATA_DIR = tempfile(), RETICULATE_USE_MANAGED_VENV = 'no')",
      "dir.create(home <- tools::R_user_dir('adaptbases'), recursive = TRUE)",
      paste0("file.symlink(", deparse1(dirname(dirname(python))), ", file.path(home, 'python'))"),
      paste0("setwd(", deparse1(project), ")"), ..., "cat(suppressWarnings(ab_available()))"
    ))
  }
  expect_equal(available(), "TRUE")
  expect_equal(available("reticulate::use_python('.venv/bin/python', required = TRUE)"), "FALSE")
})
