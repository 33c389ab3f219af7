! The mass and the tip deflection of a 1 m cantilever under 1 kN. Usage: beam-fortran ADDRESS [KEYS]
program beam
  use, intrinsic :: iso_fortran_env, only: error_unit, real64
  use asktell
  implicit none
  type(asktell_worker) :: worker
  type(asktell_trial) :: trial
  character(1024) :: address, keys
  real(real64) :: width, height, mass, deflection
  logical :: steel

  call get_command_argument(1, address)
  call get_command_argument(2, keys)
  call worker%open(address, keys)

  do while (worker%next(trial))
    width = trial%x(1)  ! by position,
    height = trial%number("height")  ! or by name
    steel = trial%text("material") == "steel"
    if (height > 5*width) then
      call worker%fail("too slender for this model")
      cycle
    end if
    mass = merge(7850, 2700, steel)*width*height
    deflection = 4000/(merge(210d9, 70d9, steel)*width*height**3)
    call worker%tell([mass, deflection])
  end do

  if (worker%error() /= "") then
    write (error_unit, "(a)") worker%error()
    stop 1
  end if
  call worker%close()
end program
