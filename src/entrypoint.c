// Forwards routine registration to Rust. The reference also keeps the linker
// from discarding the static library.

void R_init_conlasso_extendr(void *dll);

void R_init_conlasso(void *dll) {
    R_init_conlasso_extendr(dll);
}
