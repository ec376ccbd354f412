(* The words of the sample buffer: 2 x Capacity + 6 of them. Compile this file first.
   The type has a name because some compilers take two arrays that are spelled alike for two types. *)
TYPE PW_BufferWords : ARRAY[0..517] OF UINT;
END_TYPE
