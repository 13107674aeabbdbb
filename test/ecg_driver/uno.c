// An Arduino Uno under simavr: uno FIRMWARE.elf COMMANDS < inputs > outputs
//
// The input has a row of six uint16 for each 2 ms: millivolts on A0 to A4, and the levels of D8 to
// D13. The output has two uint32 for each byte sent: the microsecond, and the byte.

#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <unistd.h>

enum { HZ = 16000000, ROW_CYCLES = HZ / 500 };

static avr_t* avr;
static FILE* output;

static void sent(avr_irq_t* irq, uint32_t byte, void* unused) {
  uint32_t record[2] = {avr->cycle / (HZ / 1000000), byte};
  fwrite(record, sizeof record, 1, output);
}

static void run_until(avr_cycle_count_t cycle) {
  while (avr->cycle < cycle && avr_run(avr) == cpu_Running) {
  }
}

int main(int argc, char** argv) {
  output = fdopen(dup(STDOUT_FILENO), "wb");
  dup2(STDERR_FILENO, STDOUT_FILENO);  // simavr chats there

  elf_firmware_t firmware = {0};
  if (argc != 3 || elf_read_firmware(argv[1], &firmware)) return 1;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = HZ;
  avr->vcc = avr->avcc = avr->aref = 5000;

  uint32_t flags = 0;  // no echo to the console, and no sleeping while the port is polled
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  avr_irq_t* uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
  avr_irq_register_notify(uart + UART_IRQ_OUTPUT, sent, NULL);

  // The inputs change between the sketch's samples, the first of which is due at 2 ms.
  avr_cycle_count_t cycle = ROW_CYCLES * 3 / 4;
  run_until(cycle);
  const char* command = argv[2];
  uint16_t row[6];
  while (fread(row, sizeof row, 1, stdin)) {
    for (int i = 0; i < 5; i++) {
      avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + i), row[i]);
    }
    for (int i = 0; i < 6; i++) {
      avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), i), row[5] >> i & 1);
    }
    if (*command) avr_raise_irq(uart + UART_IRQ_INPUT, *command++);
    run_until(cycle += ROW_CYCLES);
  }
  run_until(cycle + ROW_CYCLES / 4);
  return fclose(output) || avr->state != cpu_Running;
}
