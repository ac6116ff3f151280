// Forwards routine registration to Rust. The reference also keeps the linker
// from discarding the static library.

#include "guard.h"

#include <R_ext/Rdynload.h>

void R_init_conlasso_extendr(void *dll);

// extendr owns the table for .Call(), so the one routine in C goes through .External().
static const R_ExternalMethodDef routines[] = {
    {"resume_jump", (DL_FUNC) &conlasso_resume_jump, 0},
    {NULL, NULL, 0}
};

void R_init_conlasso(DllInfo *dll) {
    conlasso_init_guard();
    R_registerRoutines(dll, NULL, NULL, NULL, routines);
    R_init_conlasso_extendr(dll);
}
