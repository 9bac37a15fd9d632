# Rasters, polygons and presence-only records.

skip_without_python()

ground <- local({
  set.seed(2)
  cells <- expand.grid(x = 500000 + (1:30 - 0.5) * 100, y = 603000 - (1:30 - 0.5) * 100)
  cells$elev <- (cells$x - 500000) / 1500 + (cells$y %% 300) / 500
  cells$cover <- factor(c("wood", "grass")[1 + (cells$y %/% 500) %% 2], c("wood", "grass"))
  rate <- exp(0.8 * cells$elev - 0.5 * (cells$cover == "grass"))
  chosen <- sample(900, 120)
  nests <- cells[rep(1:900, rpois(900, rate / 4)), c("x", "y")]
  square <- function(west, east) sf::st_as_sfc(sf::st_bbox(c(xmin = west, ymin = 600000, xmax = east, ymax = 603000)))
  list(
    cells = cells, chosen = chosen, nests = nests + runif(2 * nrow(nests), -49, 49),
    sites = sf::st_as_sf(cbind(cells[chosen, 1:2], z = rpois(120, rate[chosen])), coords = 1:2, crs = 32632),
    halves = sf::st_sf(name = c("w", "e"), geometry = c(square(500000, 501250), square(501250, 503000)), crs = 32632)
  )
})
rasters <- terra::rast(cbind(ground$cells[1:3], cover = as.integer(ground$cells$cover)), crs = "EPSG:32632")
rasters <- c(rasters$elev, terra::categories(rasters$cover, value = data.frame(id = 1:2, cover = c("wood", "grass"))))
plainly <- function(f, ..., draws = 50) {
  briefly(f(..., regions = 0, levels = 0, draws = draws, tune = 30, chains = 1, cores = 1, seed = 1))
}
mapped <- plainly(adaptbases, z ~ scale(elev) + cover, ground$sites, family = poisson, row_term = FALSE, rasters = rasters)
expected <- unname(predict(mapped, ground$cells, type = "response"))

test_that("terra, stars and files give the same covariates", {
  expect_equal(mapped$data[c("elev", "cover")], ground$cells[ground$chosen, 3:4], ignore_attr = TRUE)
  expect_equal(predict(mapped, sf::st_transform(ground$sites, 4326)), predict(mapped))
  paths <- c(elev = tempfile(fileext = ".tif"), cover = tempfile(fileext = ".tif"))
  for (name in names(paths)) terra::writeRaster(rasters[[name]], paths[[name]])
  starred <- stars::st_as_stars(ground$cells)
  for (source in list(NULL, paths, sf::st_set_crs(starred, 32632))) {
    grid <- ab_grid(mapped, NULL, rasters = source)
    expect_equal(grid[names(ground$cells)], ground$cells, ignore_attr = TRUE, tolerance = 1e-6)
  }
  expect_warning(
    plainly(adaptbases, z ~ elev, ground$sites, family = poisson, row_term = FALSE, rasters = rasters[1:29, , drop = FALSE]),
    "Off the raster 'elev'"
  )
})

test_that("totals come back as the polygons, and maps as files that sf and terra read", {
  west <- pmin(pmax((501250 - ground$cells$x) / 100 + 0.5, 0), 1)
  totals <- ab_total(mapped, by = sf::st_transform(ground$halves, 4326), threshold = 0)
  expect_s3_class(totals, "sf")
  expect_equal(totals$mean, 1e4 * c(sum(west * expected), sum((1 - west) * expected)), tolerance = 1e-4)
  expect_equal(c(totals$covered, totals$exceedance), rep(1, 4), tolerance = 1e-4)
  both <- ab_total(mapped, ground$cells, by = list(ground$halves, "cover"), population = rasters$elev)
  expect_equal(both$name, c("w", "w", "e", "e"))
  expect_equal(both$mean[1:2], as.vector(tapply(west * expected * ground$cells$elev, ground$cells$cover, sum)))

  again <- unserialize(serialize(mapped, NULL))
  map <- terra::rast(ab_export(again, tempfile(fileext = ".tif"), boundary = ground$halves[1, ]))
  expect_equal(terra::values(map$mean, mat = FALSE), expected[west > 0], tolerance = 1e-6)
  for (ending in c(".gpkg", ".geojson")) {
    cells <- sf::read_sf(ab_export(again, tempfile(fileext = ending)))
    expect_equal(cells$mean, expected)
    expect_equal(cells$cover, as.character(ground$cells$cover))
    expect_equal(sf::st_coordinates(sf::st_transform(cells, 32632))[, 1], ground$cells$x, ignore_attr = TRUE)
  }
})

test_that("a point process is the Poisson regression of its counts", {
  fit <- plainly(adaptbases, ~ elev + cover, ground$nests, c("x", "y"), "point_process",
    background = ground$cells, area = 0.01, draws = 300
  )
  plain <- glm(points ~ elev + cover + offset(log(cell_area)), poisson, fit$data)
  expect_lt(max(abs(coef(fit) - coef(plain)) / sqrt(diag(vcov(plain)))), 0.3)
  expect_equal(sum(fit$data$points), nrow(ground$nests))
  expect_equal(ab_total(fit)$mean, nrow(ground$nests), tolerance = 0.01)
  expect_gt(ab_score(fit, ground$nests)[["gain"]], 0.05)
  expect_equal(sd(residuals(fit)), 1, tolerance = 0.1)
  expect_equal(nrow(adaptbases:::simulate_patterns(fit, 20, 1)) / 20, nrow(ground$nests), tolerance = 0.05)

  folds <- plainly(ab_cross_validate, ~elev, sf::st_as_sf(ground$nests, coords = 1:2, crs = 32632),
    family = "point_process", rasters = rasters, boundary = ground$halves, folds = 2, blocks = TRUE
  )
  expect_equal(sum(folds$predictions$observed), nrow(ground$nests))
  expect_refusal(adaptbases(~1, ground$nests, c("x", "y"), "point_process"), "needs the window")
})

test_that("a file gives the cells and classes that terra reads from it", {
  # With more than one column of labels, terra writes a whole attribute table.
  classes <- data.frame(id = 1:2, cover = c("wood", "grass"), note = c("dark", "open"))
  layers <- list(elev = rasters$elev, cover = terra::categories(rasters$cover, value = classes))
  for (ending in c(".grd", ".tif")) {
    paths <- c(elev = tempfile(fileext = ending), cover = tempfile(fileext = ending))
    for (name in names(paths)) terra::writeRaster(layers[[name]], paths[[name]])
    if (ending == ".grd") unlink(paste0(paths, ".aux.xml"))
    expect_equal(ab_grid(mapped, NULL, rasters = paths), ab_grid(mapped, NULL, rasters = terra::rast(unname(paths))))
  }
  expect_refusal(ab_export(mapped, paths[["elev"]], terra::rast(paths[["elev"]])), "would destroy")
})

test_that("a layer that is not used is named once, and na_values reach the rasters", {
  later <- stats::setNames(rasters, c("Elev", "cover"))
  said <- capture_warnings(ab_export(mapped, tempfile(fileext = ".tif"), later))
  expect_match(said, "Was 'Elev' meant for 'elev'")
  expect_length(said, 1)
  expect_warning(ab_total(mapped, later), "does not use the raster 'Elev'")

  coded <- rasters$elev
  unvisited <- setdiff(1:900, ground$chosen)[1:20]
  coded[unvisited] <- -9999
  fit <- plainly(adaptbases, z ~ elev, ground$sites,
    family = poisson, row_term = FALSE, rasters = coded, na_values = list(elev = -9999)
  )
  expect_equal(c(nrow(ab_grid(fit, NULL)), nrow(ab_grid(fit, NULL, rasters = coded))), c(880, 880))
})

test_that("polygons lose no feature, and an undefined system is none", {
  path <- tempfile(fileext = ".geojson")
  sf::write_sf(ground$halves, path)
  writeLines(sub('"type": "Feature", "properties": { "name": "w"', '"properties": { "name": "w"', readLines(path), fixed = TRUE), path)
  expect_equal(ab_total(mapped, by = path)$name, c("w", "e"))

  path <- tempfile(fileext = ".gpkg")
  suppressMessages(sf::write_sf(sf::st_set_crs(ground$sites, NA), path))
  expect_equal(predict(mapped, sf::read_sf(path)), predict(mapped), ignore_attr = TRUE)
})

test_that("records of absence are no points", {
  records <- cbind(ground$nests, occurrenceStatus = rep_len(c("PRESENT", "ABSENT"), nrow(ground$nests)))
  expect_warning(
    fit <- plainly(adaptbases, ~1, records, c("x", "y"), "point_process", background = ground$cells, na_values = 0),
    "occurrenceStatus"
  )
  expect_equal(sum(fit$data$points), sum(records$occurrenceStatus == "PRESENT"))
  expect_equal(nrow(fit$data), 900)
  expect_warning(score <- ab_score(fit, records), "occurrenceStatus")
  expect_equal(score, ab_score(fit, records[records$occurrenceStatus == "PRESENT", ]))
})

test_that("a terra object has the cells of its netCDF file, whatever the order of its axes", {
  path <- tempfile(fileext = ".nc")
  reticulate::py_run_string(sprintf("
import numpy, xarray
middles = (numpy.arange(30) + 0.5) * 100
axes = {name: (name, start + middles, {'standard_name': f'projection_{name}_coordinate', 'units': 'm'})
        for name, start in (('x', 500000), ('y', 600000))}
xarray.DataArray(numpy.add.outer(middles / 1500, 0 * middles), axes, name='elev').to_netcdf(r'%s', engine='h5netcdf')
", path))
  opened <- terra::rast(path)
  terra::crs(opened) <- "EPSG:32632"
  grid <- ab_grid(mapped, NULL, rasters = opened)
  expect_equal(grid$elev, (grid$x - 500000) / 1500)
})
