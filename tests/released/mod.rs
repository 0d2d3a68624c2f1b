//! The Rust API of each release. Each file compiles against its commit, and must go on compiling as it is.
#![allow(dead_code, reason = "the compiler's check is the test")]

/// Calls each function of a type or module from one with the released signature. Generics go in brackets.
macro_rules! functions {
    ($($owner:ident {
        $(fn $name:ident $([$($lifetime:lifetime)? $(,)? $($type:ident: $bound:ident $(+ $more:tt)*)?])?
            ($($argument:ident: $kind:ty),*) -> $output:ty;)*
    })*) => {$(
        const _: () = {$(
            fn $name$(<$($lifetime,)? $($type: $bound $(+ $more)*)?>)?($($argument: $kind),*) -> $output {
                $owner::$name$($(::<$type>)?)?($($argument),*)
            }
        )*};
    )*};
}

macro_rules! fields {
    ($($owner:ty { $($name:ident: $kind:ty),* })*) => {
        $($(const _: fn($owner) -> $kind = |owner| owner.$name;)*)*
    };
}

/// Builds each variant, which also shows that it has gained no field.
macro_rules! variants {
    ($($owner:ident { $($name:ident { $($field:tt: $kind:ty),* }),* })*) => {
        $($(const _: fn() = || _ = $owner::$name { $($field: Option::<$kind>::None.unwrap()),* };)*)*
    };
}

/// Variants without fields can be cast, so their order is part of the API.
macro_rules! choices {
    ($($owner:ident { $($name:ident = $place:literal),* })*) => {
        $($(const _: () = assert!($owner::$name as u8 == $place);)*)*
    };
}

macro_rules! implements {
    ($([$($bound:tt)*]: $($kind:ty),*;)*) => {$(
        const _: () = {
            const fn check<T: $($bound)*>() {}
            $(check::<$kind>();)*
        };
    )*};
}

mod at_02fbb1a;
mod at_e03339e;
