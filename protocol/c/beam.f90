! The tip deflection of a cantilever, as a pfail worker:
!
!   cc -c -x c -DPFAIL_WORKER_IMPLEMENTATION pfail_worker.h -o pfail_worker.o
!   gfortran beam.f90 pfail_worker.o -o beam
!
! The module serves any model. Text handed to it must end in c_null_char.
module pfail_worker
  use, intrinsic :: iso_c_binding
  implicit none

  interface
    type(c_ptr) function pfail_connect(version) bind(c)
      import
      character(kind=c_char), intent(in) :: version(*)
    end function

    integer(c_int) function pfail_next(worker) bind(c)
      import
      type(c_ptr), value :: worker
    end function

    real(c_double) function pfail_input(worker, name) bind(c)
      import
      type(c_ptr), value :: worker
      character(kind=c_char), intent(in) :: name(*)
    end function

    subroutine pfail_output(worker, name, number) bind(c)
      import
      type(c_ptr), value :: worker
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: number
    end subroutine

    subroutine pfail_reply(worker) bind(c)
      import
      type(c_ptr), value :: worker
    end subroutine

    subroutine pfail_fail(worker, message) bind(c)
      import
      type(c_ptr), value :: worker
      character(kind=c_char), intent(in) :: message(*)
    end subroutine

    integer(c_int) function pfail_close(worker) bind(c)
      import
      type(c_ptr), value :: worker
    end function
  end interface
end module

program beam
  use pfail_worker
  implicit none
  type(c_ptr) :: worker
  real(c_double) :: load, span, stiffness

  worker = pfail_connect(c_null_char)
  if (.not. c_associated(worker)) stop 1
  do while (pfail_next(worker) /= 0)
    load = pfail_input(worker, "P"//c_null_char)
    span = pfail_input(worker, "L"//c_null_char)
    stiffness = pfail_input(worker, "EI"//c_null_char)
    if (stiffness <= 0) then
      call pfail_fail(worker, "EI is not positive"//c_null_char)
    else
      call pfail_output(worker, "tip"//c_null_char, load*span**3/(3*stiffness))
      call pfail_reply(worker)
    end if
  end do
  if (pfail_close(worker) /= 0) stop 1
end program
