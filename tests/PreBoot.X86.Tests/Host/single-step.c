// Executes single instructions on this computer's processor: reads snapshots from standard input, and writes each as the
// instruction left it. A signal handler sets every register by returning, and the trap flag brings it back one step later.
// There is no C library, because an instruction may overwrite FS, through which the library finds its data.
#define _GNU_SOURCE
#include <asm/ldt.h>
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>

#define CODE ((uint8_t *)0x1000000)
#define DATA ((uint8_t *)0x1001000)
#define DEBUG_TRAP 1
#define WRITE_LDT 0x11
#define XSTATE_BV_OFFSET 512
#define X87_AND_SSE 3
#define SA_RESTORER 0x04000000

enum { ES, CS, SS, DS, FS, GS };

// Snapshot.cs has the same layout.
static struct {
    uint64_t registers[16], rip, rflags;
    uint16_t selectors[6], trap, repeats;
    uint8_t fxsave[416], code[32], data[1024];
} snapshot;

static const int slots[16] = {
    REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
    REG_R8, REG_R9, REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15,
};

static uint8_t handler_stack[1 << 16];

static long call(long number, long a, long b, long c, long d, long e)
{
    register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = 0;
    __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9) : "rcx", "r11", "memory");
    return number;
}

static void copy(void *to, const void *from, unsigned long size)
{
    __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
}

static void transfer(long number, long file)
{
    for (unsigned long done = 0; done < sizeof snapshot;) {
        long count = call(number, file, (long)&snapshot + done, sizeof snapshot - done, 0, 0);
        if (count <= 0)
            call(SYS_exit, count < 0 || done > 0, 0, 0, 0, 0);
        done += count;
    }
}

static void save(const mcontext_t *context)
{
    for (int number = 0; number < 16; number++)
        snapshot.registers[number] = context->gregs[slots[number]];
    snapshot.rip = context->gregs[REG_RIP];
    snapshot.rflags = context->gregs[REG_EFL];
    snapshot.trap = context->gregs[REG_TRAPNO];

    uint16_t *selectors = snapshot.selectors;
    selectors[CS] = context->gregs[REG_CSGSFS];
    selectors[SS] = context->gregs[REG_CSGSFS] >> 48;
    __asm__ volatile("mov %%es, %0; mov %%ds, %1; mov %%fs, %2; mov %%gs, %3"
                     : "=m"(selectors[ES]), "=m"(selectors[DS]), "=m"(selectors[FS]), "=m"(selectors[GS]));
    copy(snapshot.fxsave, context->fpregs, sizeof snapshot.fxsave);
    copy(snapshot.data, DATA, sizeof snapshot.data);
}

static void load(mcontext_t *context)
{
    for (int number = 0; number < 16; number++)
        context->gregs[slots[number]] = snapshot.registers[number];
    context->gregs[REG_RIP] = snapshot.rip;
    context->gregs[REG_EFL] = snapshot.rflags;

    const uint16_t *selectors = snapshot.selectors;
    context->gregs[REG_CSGSFS] = selectors[CS] | (uint64_t)selectors[SS] << 48;
    __asm__ volatile("mov %0, %%es; mov %1, %%ds; mov %2, %%fs; mov %3, %%gs"
                     : : "m"(selectors[ES]), "m"(selectors[DS]), "m"(selectors[FS]), "m"(selectors[GS]));
    copy(context->fpregs, snapshot.fxsave, sizeof snapshot.fxsave);
    ((uint8_t *)context->fpregs)[XSTATE_BV_OFFSET] |= X87_AND_SSE;
    copy(CODE, snapshot.code, sizeof snapshot.code);
    copy(DATA, snapshot.data, sizeof snapshot.data);
}

static void on_signal(int signal, siginfo_t *information, void *user_context)
{
    static int has_begun;
    mcontext_t *context = &((ucontext_t *)user_context)->uc_mcontext;

    // A string instruction traps after each repetition.
    if (snapshot.repeats && context->gregs[REG_TRAPNO] == DEBUG_TRAP && context->gregs[REG_RIP] == (long)CODE)
        return;

    if (has_begun) {
        save(context);
        transfer(SYS_write, 1);
    }

    has_begun = 1;
    transfer(SYS_read, 0);
    load(context);
}

__attribute__((naked)) static void return_from_signal(void)
{
    __asm__("mov %0, %%eax; syscall" : : "i"(SYS_rt_sigreturn));
}

void _start(void)
{
    static const stack_t stack = { .ss_sp = handler_stack, .ss_size = sizeof handler_stack };
    static const struct { void *handler; long flags; void *restorer; long mask; } action = {
        on_signal, SA_SIGINFO | SA_ONSTACK | SA_RESTORER, return_from_signal, 0,
    };
    static const int signals[] = { SIGTRAP, SIGILL, SIGFPE, SIGSEGV, SIGBUS };

    // A kernel without 32-bit programs has no such segment in its GDT. Where this fails too, 32-bit mode ends in #GP.
    static const struct user_desc code32 = {
        .limit = 0xfffff, .limit_in_pages = 1, .seg_32bit = 1, .contents = MODIFY_LDT_CONTENTS_CODE,
    };
    call(SYS_modify_ldt, WRITE_LDT, (long)&code32, sizeof code32, 0, 0);

    // Code and data have a page each, or every store would look like self-modifying code.
    call(SYS_mmap, (long)CODE, 0x2000, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1);
    call(SYS_sigaltstack, (long)&stack, 0, 0, 0, 0);
    for (int index = 0; index < 5; index++)
        call(SYS_rt_sigaction, signals[index], (long)&action, 0, sizeof action.mask, 0);
    __builtin_debugtrap();
}
