# Makes data/temperature.rda from `temp_carbon` in dslabs (Debian:
# r-cran-dslabs). Run from the package's root: Rscript data-raw/temperature.R

utils::data("temp_carbon", package = "dslabs")

# The years before 1880 have carbon emissions and no temperatures.
measured <- temp_carbon[!is.na(temp_carbon$temp_anomaly), ]
measured <- measured[order(measured$year), ]

temperature <- data.frame(
  year = as.integer(measured$year),
  anomaly = measured$temp_anomaly,
  land = measured$land_anomaly,
  ocean = measured$ocean_anomaly
)

save(temperature, file = "data/temperature.rda", compress = "xz")
