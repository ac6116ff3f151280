//! The linear algebra that faer lacks: factorisations that gain and lose rows and columns, and the
//! vector kernels under them.

pub mod cholesky;
pub mod dynamic;
pub mod exponential;
pub mod flow;
pub mod krylov;
pub mod product;
pub mod rows;
pub mod sparse_lu;
pub mod sparse_qr;
pub mod square_qr;
#[cfg(test)]
pub mod tests;
pub mod total;
pub mod triangle;
pub mod vector;
