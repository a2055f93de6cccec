RENDER_FPS=30
class Display: pass
