type t
val zero : t
val bump : ?by:int -> t -> t
val read : t -> int
