let refused f = try f () with Sys_error text -> print_endline text

let () =
  let mutex = Mutex.create () in
  refused (fun () -> Mutex.unlock mutex);
  refused (fun () -> Mutex.protect mutex (fun () -> Printf.printf "%b\n" (Mutex.try_lock mutex); Mutex.lock mutex));
  let (counting, binary) = (Semaphore.Counting.make 2, Semaphore.Binary.make true) in
  Semaphore.Counting.acquire counting;
  Semaphore.Binary.release binary;
  Semaphore.Binary.acquire binary;
  Printf.printf "%b %d %b\n" (Mutex.try_lock mutex) (Semaphore.Counting.get_value counting) (Semaphore.Binary.try_acquire binary)
