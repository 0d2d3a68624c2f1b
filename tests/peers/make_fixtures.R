# Runs R's packages on small seeded data sets, and stores data and results beside this file.
# Usage: Rscript tests/peers/make_fixtures.R [names of fixtures, by default all]

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))

# jsonlite writes at most 15 digits, and a double needs 17.
exact_json <- function(values) {
  bracket <- function(parts) paste0("[", paste(parts, collapse = ","), "]")
  text <- sprintf("%.17g", values)
  if (is.matrix(values)) text <- apply(matrix(text, nrow(values)), 1, bracket)
  structure(if (length(values) == 1) text else bracket(text), class = "json")
}

store <- function(name, package, data, results) {
  versions <- list(R = format(getRversion()))
  versions[[package]] <- format(packageVersion(package))
  json <- jsonlite::toJSON(
    list(versions = versions, data = data, results = rapply(results, exact_json, how = "list")),
    digits = NA, dataframe = "columns", auto_unbox = TRUE, json_verbatim = TRUE
  )
  writeLines(json, file.path(dirname(script), paste0(name, ".json")))
}

# Multiples of 1/16 are short in decimal and exact in binary.
measurements <- function(latent, names) {
  mixing <- matrix(rnorm(ncol(latent) * length(names)), ncol(latent))
  values <- latent %*% mixing + rnorm(nrow(latent) * length(names))
  values <- sweep(values, 2, seq_along(names), "*") + 3
  setNames(as.data.frame(round(16 * values) / 16), names)
}

items <- function(latent, sizes) {
  as.data.frame(Map(function(values, size) {
    shares <- cumsum(c(0, runif(size, 1, 3)))
    cut(rank(values, ties.method = "first"), length(values) * (shares / max(shares)), letters[seq_len(size)])
  }, measurements(latent, names(sizes)), sizes))
}

latent_factors <- function(n) matrix(rnorm(2 * n), n)

counts <- function(n_rows, n_columns) {
  means <- outer(runif(n_rows, 2, 6), runif(n_columns, 2, 6)) * exp(rnorm(n_rows * n_columns, sd = 0.5))
  matrix(rpois(length(means), means), n_rows)
}

aids <- function(points) lapply(points[c("coord", "contrib", "cos2")], as.matrix)

factominer_mca <- function() {
  latent <- latent_factors(35)
  answers <- items(latent, c(q1 = 3, q2 = 4, q3 = 2, q4 = 3))
  numeric <- measurements(latent, c("age", "income"))
  categorical <- items(latent, c(region = 3))
  active <- 1:30
  weights <- sample(1:4, length(active), replace = TRUE)
  everything <- cbind(answers, numeric, categorical)
  results <- function(fit) list(
    eig = fit$eig[, 1], ind = aids(fit$ind),
    var = c(aids(fit$var), fit$var[c("eta2", "v.test")]),
    quanti.sup = fit$quanti.sup$coord, quali.sup = fit$quali.sup$coord, ind.sup = fit$ind.sup$coord
  )
  run <- function(...) results(FactoMineR::MCA(
    everything, ncp = 3, quanti.sup = 5:6, quali.sup = 7, ind.sup = 31:35, graph = FALSE, ...
  ))
  data <- list(
    items = answers[active, ], new_items = data.frame(answers[-active, ], row.names = NULL),
    numeric = numeric[active, ], categorical = categorical[active, , drop = FALSE], weights = weights
  )
  store("factominer_mca", "FactoMineR", data, list(plain = run(), weighted = run(row.w = weights)))
}

factominer_ca <- function() {
  table <- counts(9, 5)
  fit <- FactoMineR::CA(as.data.frame(table), ncp = 3, row.sup = 8:9, graph = FALSE)
  results <- list(eig = fit$eig[, 1], row = aids(fit$row), col = aids(fit$col), row.sup = fit$row.sup$coord)
  store("factominer_ca", "FactoMineR", list(table = table[1:7, ], new_rows = table[8:9, ]), results)
}

factominer_famd <- function() {
  latent <- latent_factors(30)
  mixed <- cbind(measurements(latent, c("x1", "x2", "x3")), items(latent, c(q1 = 3, q2 = 4)))
  fit <- FactoMineR::FAMD(mixed, ncp = 3, graph = FALSE)
  results <- list(
    eig = fit$eig[, 1], ind = aids(fit$ind), var = fit$var$coord,
    quanti.var = fit$quanti.var$coord, quali.var = fit$quali.var$coord
  )
  store("factominer_famd", "FactoMineR", list(table = mixed), results)
}

ca_mjca <- function() {
  answers <- items(latent_factors(60), c(q1 = 3, q2 = 4, q3 = 2, q4 = 3, q5 = 4))
  adjusted <- ca::mjca(answers, lambda = "adjusted")
  results <- list(
    inertias = adjusted$sv^2, shares = adjusted$inertia.e,
    indicator_inertias = ca::mjca(answers, lambda = "indicator")$sv^2
  )
  store("ca_mjca", "ca", list(items = answers), results)
}

vegan_rda <- function() {
  latent <- latent_factors(24)
  x <- cbind(measurements(latent, c("x1", "x2", "x3")), items(latent, c(soil = 3)))
  z <- cbind(measurements(latent, "z1"), items(latent, c(block = 2)))
  y <- measurements(latent, paste0("y", 1:4))
  results <- function(fit) list(
    eig = unname(fit$CCA$eig), u = fit$CCA$u, v = fit$CCA$v,
    fitted = fitted(fit, model = "CCA", type = "response"),
    residuals = residuals(fit, type = "response"),
    constrained = fit$CCA$tot.chi, total = fit$tot.chi
  )
  design <- cbind(x, z)
  store("vegan_rda", "vegan", list(x = x, y = y, z = z), list(
    numeric = results(vegan::rda(y ~ x1 + x2 + x3, design)),
    factor = results(vegan::rda(y ~ x1 + x2 + x3 + soil, design)),
    partial = results(vegan::rda(y ~ x1 + x2 + x3 + soil + Condition(z1 + block), design))
  ))
}

ade4_nsc <- function() {
  table <- counts(7, 5)
  fit <- ade4::dudi.nsc(as.data.frame(table), scannf = FALSE, nf = 4)
  results <- c(list(eig = fit$eig), lapply(unclass(fit)[c("li", "l1", "co", "c1")], as.matrix))
  store("ade4_nsc", "ade4", list(table = table), results)
}

stats_cancor <- function() {
  latent <- latent_factors(30)
  x <- measurements(latent, paste0("x", 1:4))
  y <- measurements(latent, paste0("y", 1:3))
  store("stats_cancor", "stats", list(x = x, y = y), cancor(x, y)[c("cor", "xcoef", "ycoef")])
}

factominer_reading <- function() {
  latent <- latent_factors(40)
  answers <- items(latent, c(q1 = 3, q2 = 4, q3 = 2, q4 = 3))
  extra <- cbind(measurements(latent, "age"), items(latent, c(region = 3, sex = 2)))
  weights <- sample(1:4, 40, replace = TRUE)
  run <- function(...) FactoMineR::MCA(cbind(answers, extra), ncp = 2, quanti.sup = 5, quali.sup = 6:7, graph = FALSE, ...)
  results <- function(fit) list(percent = fit$eig[, 2], v.test = fit$quali.sup$v.test, eta2 = fit$quali.sup$eta2)
  plain <- run()
  described <- FactoMineR::dimdesc(plain, axes = 1:2, proba = 1)
  pvalues <- sapply(described[1:2], function(one) c(one$quanti["age", "p.value"], one$quali[c("region", "sex"), "p.value"]))
  table <- counts(7, 7)
  ca <- FactoMineR::CA(as.data.frame(table), ncp = 3, col.sup = 6:7, graph = FALSE)
  store("factominer_reading", "FactoMineR", list(items = answers, extra = extra, weights = weights, table = table), list(
    plain = results(plain), weighted = results(run(row.w = weights)), pvalues = pvalues,
    ca = list(percent = ca$eig[, 2], row = ca$row$coord, col.sup = lapply(ca$col.sup[c("coord", "cos2")], as.matrix))
  ))
}

vegan_reading <- function() {
  latent <- latent_factors(24)
  x <- cbind(measurements(latent, c("x1", "x2")), items(latent, c(soil = 3)))
  z <- cbind(measurements(latent, "z1"), items(latent, c(block = 2)))
  y <- measurements(latent, paste0("y", 1:4))
  results <- function(fit) c(vegan::RsquareAdj(fit), list(
    shares = unname(fit$CCA$eig) / fit$tot.chi, total = fit$tot.chi, u = fit$CCA$u
  ))
  design <- cbind(x, z)
  store("vegan_reading", "vegan", list(x = x, y = y, z = z), list(
    plain = results(vegan::rda(y ~ x1 + x2 + soil, design)),
    partial = results(vegan::rda(y ~ x1 + x2 + soil + Condition(z1 + block), design))
  ))
}

factominer_mfa <- function() {
  latent <- latent_factors(30)
  sets <- list(
    taste = measurements(latent, c("sweet", "sour", "bitter")), look = measurements(latent, c("hue", "gloss")),
    origin = items(latent, c(region = 3, soil = 4))
  )
  fit <- FactoMineR::MFA(do.call(cbind, unname(sets)), c(3, 2, 2), c("s", "c", "n"), ncp = 4, graph = FALSE)
  answers <- items(latent_factors(40), c(q1 = 4, q2 = 4, q3 = 3, q4 = 3))
  specific <- FactoMineR::MCA(answers, excl = c(1, 4, 6), ncp = 3, graph = FALSE)
  store("factominer_mfa", "FactoMineR", c(sets, list(answers = answers)), list(
    eig = fit$eig[, 1], ind = aids(fit$ind), partial = fit$ind$coord.partiel, rv = fit$group$RV[1:3, 1:3],
    sets = fit$group$contrib, numbers = aids(fit$quanti.var), levels = aids(fit$quali.var),
    specific = list(eig = specific$eig[, 1], ind = aids(specific$ind), var = aids(specific$var))
  ))
}

pma_cca <- function() {
  latent <- latent_factors(40)
  x <- measurements(latent, paste0("x", 1:30))
  y <- measurements(latent, paste0("y", 1:50))
  results <- function(a, b) {
    fit <- PMA::CCA(x, y, "standard", "standard", a, b, niter = 5000, trace = FALSE)
    list(u = drop(fit$u), v = drop(fit$v))
  }
  store("pma_cca", "PMA", list(x = x, y = y), list("0.3 0.3" = results(0.3, 0.3), "0.7 0.2" = results(0.7, 0.2)))
}

# The spiders stay in the folder that GCANO_REFERENCE names, so only the results are stored for them.
vegan_terms <- function() {
  analyses <- function(y, x) {
    terms <- function(fit, by) {
      table <- anova(fit, by = by, permutations = 9)
      list(df = table$Df, F = head(table$F, -1), squares = table[[2]] / fit$tot.chi)
    }
    results <- function(fit) list(
      eig = unname(fit$CCA$eig[fit$CCA$eig > 0]), total = fit$tot.chi, r2 = fit$CCA$tot.chi / fit$tot.chi,
      adjusted = vegan::RsquareAdj(fit)$adj.r.squared, u = fit$CCA$u[, 1:2], wa = fit$CCA$wa[, 1:2],
      v = if (!inherits(fit, "dbrda")) fit$CCA$v[, 1:2] else 0, margin = terms(fit, "margin"), sequence = terms(fit, "terms")
    )
    bray <- vegan::vegdist(y)
    hellinger <- vegan::decostand(y, "hellinger")
    adonis <- vegan::adonis2(bray ~ water + cover + moss, x, permutations = 9, by = "margin")
    parts <- function(y) vegan::varpart(y, ~water, ~cover, ~ moss + twigs, data = x)$part$indfract$Adj.R.square
    list(
      cca = results(vegan::cca(y ~ water + cover + moss, x)),
      partial_cca = results(vegan::cca(y ~ water + cover + moss + Condition(twigs), x)),
      rda = results(vegan::rda(hellinger ~ water + cover + moss, x)),
      partial_rda = results(vegan::rda(hellinger ~ water + cover + moss + Condition(twigs), x)),
      dbrda = results(vegan::dbrda(bray ~ water + cover + moss, x)),
      partial_dbrda = results(vegan::dbrda(bray ~ water + cover + moss + Condition(twigs), x)),
      chord = vegan::rda(vegan::decostand(y, "normalize") ~ water, x)$CCA$eig,
      adonis = list(F = adonis$F[1:3], r2 = adonis$R2[1:4]), parts = parts(hellinger), distance_parts = parts(bray)
    )
  }
  latent <- latent_factors(26)
  x <- cbind(measurements(latent, c("water", "moss", "twigs")), items(latent, c(cover = 3)))
  y <- as.data.frame(matrix(rpois(26 * 9, exp(1 + latent %*% matrix(rnorm(18, sd = 0.6), 2))), 26))
  spider <- read.csv(file.path(Sys.getenv("GCANO_REFERENCE"), "data", "spider.csv"), row.names = 1)
  spider$cover <- cut(spider$herbs, c(-1, 5, 7, 9), letters[1:3])
  store("vegan_terms", "vegan", list(x = x, y = y), list(drawn = analyses(y, x), spider = analyses(spider[1:12], spider)))
}

# Twelve plots at three doses, each seen in four weeks.
vegan_workflows <- function() {
  x <- expand.grid(week = paste0("w", 1:4), plot = sprintf("p%02d", 1:12))
  x$dose <- factor(c("high", "low", "none"))[(as.integer(x$plot) - 1) %% 3 + 1]
  x$block <- (as.integer(x$plot) - 1) %/% 3 + 1
  latent <- latent_factors(48) + as.integer(x$dose) / 3
  x <- cbind(x, measurements(latent, c("water", "moss")))
  x$depth <- round(16 * runif(48, 1, 9)) / 16
  y <- as.data.frame(matrix(rpois(48 * 9, exp(1 + latent %*% matrix(rnorm(18, sd = 0.5), 2))), 48))
  bray <- vegan::vegdist(y)
  orders <- t(replicate(99, sample(48)))

  terms <- function(fit, by) {
    table <- anova(fit, by = by, permutations = 9)
    list(df = table$Df, F = head(table$F, -1))
  }
  model <- function(fit) list(
    eig = unname(fit$CCA$eig[1:2]), r2 = fit$CCA$tot.chi / fit$tot.chi, vif = unname(vegan::vif.cca(fit)),
    margin = terms(fit, "margin"), sequence = terms(fit, "terms")
  )
  formulas <- c(
    crossed = "dose * week + water", slopes = "dose * water + poly(moss, 2) + log(depth)", nested = "dose / water",
    partial = "dose * week + Condition(factor(block) + moss)"
  )
  models <- function(method, left) lapply(formulas, function(right) model(method(as.formula(paste(left, "~", right)), x)))

  pairs <- combn(levels(x$dose), 2, function(pair) {
    own <- droplevels(x[x$dose %in% pair, ])
    counts <- y[x$dose %in% pair, ]
    table <- vegan::adonis2(vegan::vegdist(counts) ~ dose + water, own, permutations = 9, by = "margin")
    c(table$F[1], table$R2[1], anova(vegan::cca(counts ~ dose + water, own), by = "margin", permutations = 9)$F[1])
  })
  spread <- function(distances) {
    found <- vegan::betadisper(distances, x$dose[c(1:40, rep(1, 8))], type = "centroid", bias.adjust = TRUE)
    list(distances = unname(found$distances), F = anova(found)$F[1])
  }
  fitted <- function(map, ...) {
    found <- vegan::envfit(map, x[c("moss", "depth", "week")], permutations = orders, ...)
    list(r2 = unname(c(found$vectors$r, found$factors$r)), p = c(found$vectors$pvals, found$factors$pvals))
  }
  # envfit centres weighted numbers a second time without their weights, so there lm gives the weighted R².
  weighted <- function(map) {
    plane <- vegan::scores(map, display = "sites", scaling = 1)
    shares <- sapply(x[c("moss", "depth")], function(own) summary(lm(own ~ plane, weights = rowSums(y)))$r.squared)
    found <- fitted(map, scaling = 1)
    list(r2 = unname(c(shares, found$r2[3])), envfit = found$r2)
  }
  axes <- cmdscale(bray, 3, eig = TRUE)
  plots <- summary(aov(y$V1 ~ dose * week + Error(plot), x))
  store("vegan_workflows", "vegan", list(x = x, y = y, orders = orders), list(
    rda = models(vegan::rda, "y"), cca = models(vegan::cca, "y"), dbrda = models(vegan::dbrda, "bray"), pairs = pairs,
    dispersion = list(bray = spread(bray), euclidean = spread(dist(y))),
    envfit = list(
      pca = fitted(vegan::rda(y), scaling = 1), pcoa = fitted(axes$points, choices = c(1, 3)),
      ca = weighted(vegan::cca(y)), cca = weighted(vegan::cca(y ~ water + dose, x)),
      rda = fitted(vegan::rda(y ~ water + dose, x), scaling = 1)
    ),
    pcoa = list(points = unname(axes$points), eig = axes$eig),
    aov = list(F = na.omit(c(plots[[1]][[1]]$F, plots[[2]][[1]]$F)), df = c(plots[[1]][[1]]$Df, plots[[2]][[1]]$Df))
  ))
}

factominer_maps <- function() {
  latent <- latent_factors(30)
  sets <- list(
    taste = measurements(latent, c("sweet", "sour", "bitter")), price = measurements(latent, c("shop", "bar")),
    look = measurements(latent, c("hue", "gloss")), origin = items(latent, c(region = 3, soil = 4))
  )
  all <- do.call(cbind, unname(sets))
  components <- function(scale) {
    fit <- FactoMineR::PCA(all[1:8], scale.unit = scale, ncp = 3, quali.sup = 8, graph = FALSE)
    list(eig = fit$eig[1:3, 1], shares = fit$eig[1:3, 2], ind = aids(fit$ind), var = aids(fit$var), levels = fit$quali.sup$coord)
  }
  factors <- FactoMineR::MFA(all, c(3, 2, 2, 2), c("s", "c", "s", "n"), ncp = 3, num.group.sup = c(2, 4), graph = FALSE)
  store("factominer_maps", "FactoMineR", sets, list(
    scaled = components(TRUE), plain = components(FALSE), active = factors$group$coord, apart = factors$group$coord.sup
  ))
}

fixtures <- c(
  "vegan_workflows", "factominer_maps", "factominer_mfa", "pma_cca", "vegan_terms",
  "factominer_mca", "factominer_ca", "factominer_famd", "factominer_reading", "ca_mjca", "vegan_rda", "vegan_reading",
  "ade4_nsc", "stats_cancor"
)
for (name in if (length(commandArgs(TRUE))) commandArgs(TRUE) else fixtures) {
  set.seed(1)
  get(name)()
}
